import pyliferisk
from peer_files import answer, survivors

table = pyliferisk.MortalityTable(lx=survivors())
answer(lambda age, t: pyliferisk.tpx(table, age, t))
