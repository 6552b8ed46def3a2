"""The page of `pinchwave explore`. Nothing here is public.

The model needs no Bokeh: `edits` changes a scenario, `floor` maps its SNR, `toml_text` writes it down, and `explorer`
holds the state and runs the work. The view is `page`, with `room_plot` and `panels`, and `server` serves it.
"""
