"""Value the benchmark's term policies on heavylight, and print the total present values.

Usage: python with_heavylight.py POINTS.csv MORTALITY.csv SPOT.csv

Each formula works on a NumPy array of all the policies. heavylight keeps the result of every
method, so only the quantities that are used more than once are methods of their own.
"""

import sys

import heavylight
import numpy as np
import pandas as pd

SELECT_YEARS = 5

points_file, mortality_file, spot_file = sys.argv[1:]
points = pd.read_csv(points_file, usecols=["age_at_entry", "policy_term", "sum_assured"])
mortality = pd.read_csv(mortality_file, index_col=0)
spot = pd.read_csv(spot_file, index_col=0).squeeze("columns").to_dict()

entry_row = points["age_at_entry"].to_numpy() - mortality.index[0]
months = 12 * points["policy_term"].to_numpy()
sum_assured = points["sum_assured"].to_numpy()


class Term(heavylight.Model):
    def die(self, year):
        """Return each policy's monthly rate of death in a policy year."""
        yearly = mortality.to_numpy()[entry_row + year, min(year, SELECT_YEARS)]
        return 1 - (1 - yearly) ** (1 / 12)

    def lapse(self, year):
        return 1 - (1 - max(0.10 - 0.02 * year, 0.02)) ** (1 / 12)

    def discount(self, t):
        return (1 + spot[t // 12]) ** (-t / 12)

    def in_force(self, t):
        if t == 0:
            return np.ones(len(points))
        year = (t - 1) // 12
        return self.in_force(t - 1) * (1 - self.die(year)) * (1 - self.lapse(year)) * (t < months)

    def present_value(self, payment, month_count):
        """Return the value of `payment(t)`, paid in each month t that a policy is in force."""
        return sum(self.in_force(t) * (self.discount(t) * payment(t)) for t in range(month_count))


longest = int(months.max())
model = Term()
annuity = model.present_value(lambda t: 1, longest)
claims = sum_assured * model.present_value(lambda t: model.die(t // 12), longest)
monthly = np.round(1.5 * claims / annuity, 2)
premiums = monthly * annuity
expenses = 300 + model.present_value(lambda t: 5 * 1.01 ** (t / 12), longest)
commissions = monthly * model.present_value(lambda t: 1, 12)
net = premiums - claims - expenses - commissions

print("premiums,claims,expenses,commissions,net")
print(*(values.sum() for values in (premiums, claims, expenses, commissions, net)), sep=",")
