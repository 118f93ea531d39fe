"""Joining ES modules into one script."""

import pytest

from connectors.page.modules import joined


def test_modules_keep_their_own_names_and_run_once(page):
    files = {
        "app/main.js": 'import { name as other, $ } from "../one.js";\n'
        'import {\n  a,\n  run,\n} from "./two.js";\n'
        'const name = "main";\nglobalThis.found = [name, other, $(), a, run(), runs];\n',
        "one.js": "globalThis.runs = (globalThis.runs ?? 0) + 1;\n/** Left out. */\n"
        'export const name = "one";\n'
        "export function $() { return name; }\n",
        "app/two.js": 'import { name } from "../one.js";\nimport { five } from "../min.js";\n'
        "export const { a, run } = { a: name, run: five };\n",
        "min.js": "/** @license Kept. */\nconst x=()=>5;export{x as five};\n"
        "//# sourceMappingURL=min.js.map\n",
    }
    script = joined("app/main.js", files.__getitem__)
    page.add_script_tag(content=script)
    assert page.evaluate("found") == ["main", "one", "one", "one", 5, 1]
    assert "Kept" in script and "Left out" not in script and "sourceMappingURL" not in script


@pytest.mark.parametrize(
    ("source", "fault"),
    [
        ("export let changing = 1;\n", "because of `export let changing"),
        ("export default 1;\n", "because of `export default"),
        ('import * as all from "./b.js";\n', "because of `import"),
        ('import { a } from "a-package";\n', "because of `import"),
        ('import { b } from "./b.js";\n', "in a circle: a.js > b.js > a.js"),
    ],
)
def test_what_would_mean_something_else_when_joined_is_refused(source, fault):
    with pytest.raises(ValueError, match=fault):
        joined("a.js", {"a.js": source, "b.js": 'import { a } from "./a.js";\n'}.__getitem__)
