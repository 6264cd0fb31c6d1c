"""Time: where a step's rows lie in it, and how the past is adjusted for.

An analysis takes one *step* for each period that the policy can act in, and a study of one period
has just one. `base.Timeline` is that simplest case, and `panel.PanelTimeline` a step of a panel.
"""
