"""Stripe's error replies."""


class ApiError(Exception):
    def __init__(self, message, param=None, code=None, status=400, type="invalid_request_error"):
        super().__init__(message)
        self.status = status
        doc_url = code and f"https://stripe.com/docs/error-codes/{code.replace('_', '-')}"
        error = {"code": code, "doc_url": doc_url, "message": message, "param": param, "type": type}
        self.body = {"error": {name: value for name, value in error.items() if value}}


def no_such(noun, id, param="id"):
    status = 404 if param == "id" else 400
    return ApiError(f"No such {noun}: '{id}'", param, "resource_missing", status)


def not_implemented(param):
    """Stripe would act on it, so ignoring it would let a test pass for the wrong reason."""
    return ApiError(f"Stripe accepts {param}, but the stand-in does not implement it.", param)


def check_length(text, limit, param):
    if text and len(text) > limit:
        raise ApiError(f"Invalid string: {text[:20]}...; must be at most {limit} characters", param)
