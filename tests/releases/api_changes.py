"""The ways in which one OpenAPI document would break a program written against another."""

UPPER, LOWER = ("maxLength", "maximum", "maxItems"), ("minLength", "minimum", "minItems")


def _resolved(document, schema):
    while "$ref" in schema or len(schema.get("allOf", ())) == 1:
        rest = {key: value for key, value in schema.items() if key not in ("$ref", "allOf")}
        if "$ref" in schema:
            _, _, kind, name = schema["$ref"].split("/")
            schema = document["components"][kind][name] | rest
        else:
            schema = schema["allOf"][0] | rest
    return schema


class Comparison:
    def __init__(self, old, new):
        self.old, self.new = old, new

    def breaks(self):
        for path, methods in self.old["paths"].items():
            for method, was in methods.items():
                where, now = f"{method.upper()} {path}", self.new["paths"].get(path, {}).get(method)
                yield from self._operation(where, was, now) if now else [f"{where} is gone"]

    def _operation(self, where, was, now):
        yield from self._schema(where, *map(self._parameters, (was, now)), is_sent=True)
        old_body, new_body = was.get("requestBody", {}), now.get("requestBody", {})
        if new_body.get("required") and not old_body.get("required"):
            yield f"{where} now needs a body"
        yield from self._content(f"{where} body", old_body, new_body, is_sent=True)
        for status, answer in was["responses"].items():
            if status in now["responses"]:
                pair = _resolved(self.old, answer), _resolved(self.new, now["responses"][status])
                yield from self._content(f"{where} {status}", *pair, is_sent=False)
            elif status.startswith("2"):
                yield f"{where} no longer answers {status}"

    @staticmethod
    def _parameters(operation):
        named = {f"{each['in']}:{each['name']}": each for each in operation.get("parameters", ())}
        required = [name for name, each in named.items() if each.get("required")]
        return {"properties": {name: each["schema"] for name, each in named.items()}, "required": required}

    def _content(self, where, was, now, is_sent):
        for kind, old in was.get("content", {}).items():
            new = now.get("content", {}).get(kind)
            yield from self._schema(where, old["schema"], new["schema"], is_sent) if new else [f"{where} lost {kind}"]

    def _schema(self, where, was, now, is_sent):
        was, now = _resolved(self.old, was), _resolved(self.new, now)
        # What a program sends may only be taken more widely. What it reads may only become more certain.
        narrow, wide = (was, now) if is_sent else (now, was)
        if (was.get("type"), was.get("format")) != (now.get("type"), now.get("format")):
            yield f"{where} has another type"
        if narrow.get("nullable") and not wide.get("nullable"):
            yield f"{where} differs in whether it can be null"
        yield from (
            f"{where}.{name} differs in whether it is required"
            for name in set(wide.get("required", ())) - set(narrow.get("required", ()))
        )
        if is_sent and "enum" in now and not set(was.get("enum", [object()])) <= set(now["enum"]):
            yield f"{where} takes fewer values"
        tighter = [key for key in UPPER if key in now and now[key] < was.get(key, float("inf"))]
        tighter += [key for key in LOWER if key in now and now[key] > was.get(key, float("-inf"))]
        yield from (f"{where} has a tighter {key}" for key in tighter if is_sent)
        for name, old in was.get("properties", {}).items():
            new = now.get("properties", {}).get(name)
            yield from (
                [f"{where}.{name} is gone"] if new is None else self._schema(f"{where}.{name}", old, new, is_sent)
            )
        if "items" in was and "items" in now:
            yield from self._schema(f"{where}[]", was["items"], now["items"], is_sent)
