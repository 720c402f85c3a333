"""The study of whether the papers' findings hold on other portfolios.

findings     What each finding claims, and its model, its rival and the portfolios that can carry it
examination  One portfolio's estimates, placebos and forecasts
forecasting  The split into training and later periods, and the scores of the forecasts
verdicts     The decision rule
simulated    Portfolios whose truth is known, on which the whole procedure is checked
exhibits     The figure and the tables
"""
