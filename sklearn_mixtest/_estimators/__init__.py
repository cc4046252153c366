"""The mixture estimators: validation and the scikit-learn contract."""
