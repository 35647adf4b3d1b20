"""JupyterLab's settings for the book: name this file to jupyter lab as --config.

A widget lives in its kernel, so its saved view would read "model not found" in a
reopened notebook. Each view is dropped on saving, which leaves what the output holds
for viewers without widgets: for a panel, its first picture and a line on going live.
"""


def drop_widget_views(model: dict, **_: object) -> None:
    if model["type"] == "notebook":
        for cell in model["content"]["cells"]:
            for output in cell.get("outputs", []):
                data = output.get("data", {})
                data.pop("application/vnd.jupyter.widget-view+json", None)


c.ContentsManager.pre_save_hook = drop_widget_views  # noqa: F821 (Jupyter defines c)
