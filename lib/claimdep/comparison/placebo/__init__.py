"""A model's dependence on a portfolio, beside what it finds on copies that have none.

result     `placebo`, which refits the copies, and its table
recipes    which shuffles each kind of model needs
shuffling  the shuffles
plot       the real estimates among those of the copies
"""
