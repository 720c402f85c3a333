"""How the exposures and the policyholders reach each part of a scikit-learn regressor.

scikit-learn's metadata routing is its only way to pass both through any nesting of wrappers, and
it wants each part to ask for them. So `Part` stands in for each regressor inside a wrapper, and
asks on its behalf. claimdep does not depend on scikit-learn, which is imported only when a
regressor comes from it.
"""

import copy
import inspect
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any, Self

from claimdep.arrays import Array

# The weights travel under a name of their own. A transformer that could take `sample_weight`, but
# has not said whether it wants to, would otherwise stop the fit.
_WEIGHTS = "exposures"


class Part:
    """A regressor whose `fit` takes the exposures and the groups, and passes on what it can.

    In all else it is the regressor, so that a search finds its parameters under their usual names.
    """

    def __init__(self, regressor: Any) -> None:
        self._regressor = regressor

    def fit(
        self, X: Any, y: Any, exposures: Array | None = None, groups: Array | None = None, **_: Any
    ) -> Self:
        wrapper = _with_parts(self._regressor)
        if wrapper is None:
            arguments = _by_signature(self._regressor, exposures, groups)
        else:
            self._regressor = wrapper
            arguments = _by_request(wrapper, "fit", exposures, groups)
        with _routing(self._regressor, wrapper is not None):
            self._regressor.fit(X, y, **arguments)
        self.is_routed_ = wrapper is not None
        return self

    def predict(self, X: Any) -> Array:
        return self._regressor.predict(X)

    def score(self, X: Any, y: Any, exposures: Array | None = None) -> float:
        arguments = _by_request(self._regressor, "score", exposures) if self.is_routed_ else {}
        if not arguments and _takes_weights(self._regressor, "score"):
            arguments = {"sample_weight": exposures}
        with _routing(self._regressor, self.is_routed_):
            return self._regressor.score(X, y, **arguments)

    def get_metadata_routing(self) -> Any:
        # A pipeline's `score` always names `sample_weight`, so some part must know the name.
        score = {_WEIGHTS: True, "sample_weight": None}
        return _request(fit={_WEIGHTS: True, "groups": True}, score=score)

    def set_params(self, **params: Any) -> Self:
        self._regressor.set_params(**params)
        return self

    def __sklearn_clone__(self) -> "Part":
        return Part(unfitted_copy(self._regressor))

    def __getattr__(self, name: str) -> Any:
        # The regressor's `fit_transform` would bypass our `fit`.
        is_private = name.startswith("_") and name not in ("__sklearn_tags__", "_estimator_type")
        if is_private or name.startswith("fit_"):
            raise AttributeError(name)
        return getattr(self._regressor, name)


def is_estimator(candidate: Any) -> bool:
    """The class counts too, since a stack hides its `predict` until it is fitted."""
    return all(
        callable(getattr(candidate, method, None) or getattr(type(candidate), method, None))
        for method in ("fit", "predict")
    )


def unfitted_copy(estimator: Any) -> Any:
    clone = getattr(estimator, "__sklearn_clone__", None)
    return clone() if clone else copy.deepcopy(estimator)


def unweighted(regressor: Any) -> Iterator[str]:
    """The names of those parts of a regressor that the exposures do not reach."""
    wrapper = _with_parts(regressor)
    if wrapper is None or "sample_weight" in _parameters(wrapper.fit):
        if not _by_signature(regressor, exposures=True):
            yield type(regressor).__name__
        return
    params = wrapper.get_params()
    parts = [part._regressor for part in params.values() if isinstance(part, Part)]
    if not parts and "cv" in params:  # it routes only the groups, to its own splitter
        yield type(regressor).__name__
    for inner in [*parts, *filter(_is_regressor, _searched_values(params))]:
        yield from unweighted(inner)
    scoring = params.get("scoring")
    for scorer in scoring.values() if isinstance(scoring, dict) else [scoring]:
        if scorer is not None and not _consumed(scorer, "score", [_WEIGHTS, "sample_weight"]):
            yield f"the scoring of {type(regressor).__name__}"


def _with_parts(regressor: Any) -> Any:
    """A copy of a wrapper with a `Part` for each regressor in it, or None if it routes nothing."""
    if not _has_own_routing(regressor):
        return None
    # Bagging, for one, uses the weights itself, to draw the rows.
    if "sample_weight" in _parameters(regressor.fit) and not _needs_groups(regressor):
        return None
    wrapper = unfitted_copy(regressor)
    params = wrapper.get_params() | _defaults(wrapper)
    changes = {
        name: Part(inner)
        for name, inner in params.items()
        if "__" not in name
        and (_is_regressor(inner) or (name == "estimator" and inner is not None))
    }
    if params.get("scoring") is not None:
        with _routing(wrapper, True):
            changes["scoring"] = _weighted_scoring(params["scoring"])
    wrapper.set_params(**changes)
    try:
        wrapper.get_metadata_routing()
    except (NotImplementedError, RecursionError):  # AdaBoost refuses, and a default RidgeCV loops
        return None
    return wrapper


def _has_own_routing(regressor: Any) -> bool:
    """Wrappers override the method by which a plain estimator states its requests."""
    if not hasattr(type(regressor), "get_metadata_routing"):
        return False
    from sklearn.base import BaseEstimator

    return type(regressor).get_metadata_routing is not BaseEstimator.get_metadata_routing


def _is_regressor(value: Any) -> bool:
    """A transformer is left as it is, even if it can predict, as k-means can."""
    from sklearn.base import is_regressor

    if isinstance(value, type) or not is_estimator(value):
        return False
    return not hasattr(value, "transform") or is_regressor(value)


def _defaults(wrapper: Any) -> dict[str, Any]:
    """What a wrapper would make for itself, and which could then ask for nothing."""
    from sklearn.compose import TransformedTargetRegressor
    from sklearn.ensemble import StackingRegressor
    from sklearn.linear_model import LinearRegression, RidgeCV

    if isinstance(wrapper, StackingRegressor) and wrapper.final_estimator is None:
        return {"final_estimator": RidgeCV()}
    if isinstance(wrapper, TransformedTargetRegressor) and wrapper.regressor is None:
        return {"regressor": LinearRegression()}
    if isinstance(wrapper, RidgeCV) and wrapper.scoring is None:
        return {"scoring": "r2"}
    return {}


def _searched_values(params: Mapping[str, Any]) -> Iterator[Any]:
    """A search may try other regressors in the place of a pipeline's step."""
    grids = params.get("param_grid") or params.get("param_distributions") or []
    for grid in [grids] if isinstance(grids, Mapping) else grids:
        for values in grid.values():
            yield from values if isinstance(values, list | tuple) else ()


def _weighted_scoring(scoring: Any) -> Any:
    """A search's scorers, each asking for the exposures if it can use them."""
    from sklearn.metrics import get_scorer

    if isinstance(scoring, list | tuple | set):
        scoring = {name: name for name in scoring}
    if isinstance(scoring, dict):
        return {name: _weighted_scoring(scorer) for name, scorer in scoring.items()}
    scorer = get_scorer(scoring)
    metric = getattr(scorer, "_score_func", scorer)
    if "sample_weight" not in _parameters(metric) or _declines_weights(scorer, "score"):
        return scorer
    if hasattr(scorer, "set_score_request"):
        return scorer.set_score_request(sample_weight=_WEIGHTS)
    asking: Any = partial(scorer)  # a plain function, which we must not alter
    asking.get_metadata_routing = partial(_request, score={"sample_weight": _WEIGHTS})
    return asking


def _needs_groups(wrapper: Any) -> bool:
    return any(
        _consumed(value, "split", ["groups"])
        if hasattr(value, "split")
        else hasattr(value, "fit") and "groups" in _parameters(value.fit)
        for value in wrapper.get_params().values()
    )


def _by_request(
    wrapper: Any, method: str, exposures: Array | None, groups: Array | None = None
) -> dict[str, Any]:
    """The arguments that a wrapper's parts ask for. A transformer may ask for `sample_weight`."""
    offered = {_WEIGHTS: exposures, "sample_weight": exposures, "groups": groups}
    wanted = _consumed(wrapper, method, list(offered))
    if method == "fit" and "sample_weight" in _parameters(wrapper.fit):
        wanted = (wanted - {_WEIGHTS}) | {"sample_weight"}  # or they would count twice
    return {name: offered[name] for name in wanted if offered[name] is not None}


def _by_signature(regressor: Any, exposures: Any, groups: Any = None) -> dict[str, Any]:
    """The arguments that `fit` takes without routing, under the names by which it takes them."""
    if steps := getattr(regressor, "steps", None):
        step, last = steps[-1]
        of_last = _by_signature(last, exposures, groups)
        return {f"{step}__{name}": values for name, values in of_last.items()}
    parameters, arguments = _parameters(regressor.fit), {}
    if exposures is not None and _takes_weights(regressor, "fit"):
        arguments["sample_weight"] = exposures
    if groups is not None and "groups" in parameters:
        arguments["groups"] = groups
    hands_on = any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters.values())
    inner = getattr(regressor, "estimator", None)
    if hands_on and is_estimator(inner) and not {"sample_weight", "groups"} & parameters.keys():
        return _by_signature(inner, exposures, groups)
    return arguments


def _takes_weights(regressor: Any, method: str) -> bool:
    is_named = "sample_weight" in _parameters(getattr(regressor, method))
    return is_named and not _declines_weights(regressor, method)


def _declines_weights(consumer: Any, method: str) -> bool:
    """Whether the user has called `set_fit_request(sample_weight=False)`, or its like."""
    requests = getattr(getattr(consumer, "_metadata_request", None), method, None)
    return requests is not None and requests.requests.get("sample_weight") is False


def _parameters(function: Any) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(function).parameters


def _consumed(consumer: Any, method: str, names: list[str]) -> set[str]:
    from sklearn.utils.metadata_routing import get_routing_for_object

    return get_routing_for_object(consumer).consumes(method, names)


def _request(**by_method: Mapping[str, bool | str | None]) -> Any:
    from sklearn.utils.metadata_routing import MetadataRequest

    request = MetadataRequest(owner="Part")
    for method, aliases in by_method.items():
        for name, alias in aliases.items():
            getattr(request, method).add_request(param=name, alias=alias)
    return request


def _routing(regressor: Any, is_enabled: bool) -> AbstractContextManager[Any]:
    """Whatever the user's own setting, which is restored afterwards."""
    if not hasattr(regressor, "get_metadata_routing"):
        return nullcontext()
    import sklearn

    return sklearn.config_context(enable_metadata_routing=is_enabled)
