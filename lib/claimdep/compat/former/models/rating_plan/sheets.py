from claimdep.compat.moved import forward

forward(__name__)
