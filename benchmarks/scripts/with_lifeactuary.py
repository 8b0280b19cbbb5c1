from lifeActuary.mortality_table import MortalityTable
from peer_files import answer, survivors

table = MortalityTable(data_type="l", mt=[0, *survivors()])
answer(lambda age, t: table.npx(age, t, method="udd"))
