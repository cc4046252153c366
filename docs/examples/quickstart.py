"""How many groups are there among the petal lengths of Fisher's irises?"""

from sklearn.datasets import load_iris

from sklearn_mixtest import OrderSelector

petal_length = load_iris().data[:, 2]

selector = OrderSelector().fit(petal_length)
print(selector.summary())
print()
print(selector.best_estimator_.summary())
