from actuarialmath import LifeTable
from peer_files import answer, survivors

life = LifeTable(udd=True).set_table(l=dict(enumerate(survivors())))
answer(lambda age, t: life.p_r(int(age), r=age % 1, t=t))
