"""A sequence's result, in words."""

import json


def describe(result, verbose=False):
    """Unless `verbose`, the timeline has only the last of what was done, and of what befell the failure's subject."""
    failure, lines = result.failure, result.timeline
    if failure and not verbose:
        before = [(at, text) for at, text in lines if at <= failure.at and "log:" not in text]
        lines = [(at, text) for at, text in before if text[0] != " " or "alarm" in text or failure.subject in text][
            -15:
        ]
    text = [json.dumps(result.site)] if verbose else []
    text += [f"{at:9.3f}  {line}" for at, line in lines]
    if failure:
        verdict = (
            f'seed {result.seed} breaks "{failure.promise}" at {failure.at:.1f} s: {failure.subject}: {failure.detail}'
        )
    else:
        verdict = f"seed {result.seed} keeps every promise"
    return "\n".join([*text, verdict] if verbose else [verdict, *text])
