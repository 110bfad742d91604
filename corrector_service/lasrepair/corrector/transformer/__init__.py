"""The paper's corrector: a pretrained transformer, fine-tuned on serialised rows.

`options` and `corrector` import without torch; everything else needs the `transformer` extra.
"""
