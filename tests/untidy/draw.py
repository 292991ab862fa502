"""Draw a whole trip from a seed. Only events that leave a trace are drawn: see `events`."""

from random import Random

from tests.untidy import events
from tests.untidy.stories import clean_story

# These have many variants, or fit only some trips, so they are tried more often.
WEIGHTS = {
    events.changed_cable: 3,
    events.measured_ionosphere: 3,
    events.placeholder_reference_delay: 2,
    events.stale_ref_dly: 3,
    events.other_codes: 2,
    events.new_delays_entered: 2,
    events.restart: 2,
    events.remeasured_at_home: 2,
}


def draw_story(seed):
    """Return a clean trip for every third seed, and otherwise a trip with one to three events."""
    random = Random(seed)
    story = clean_story(random, seed)
    if seed % 3 == 0:
        return story
    weights = [WEIGHTS.get(event, 1) for event in events.EVENTS]
    while not story.events:
        chosen = random.choices(events.EVENTS, weights, k=random.choice([1, 2, 2, 3]))
        for event in sorted(set(chosen), key=events.EVENTS.index):
            sentence = event(story, random)
            if sentence:
                story.events[event.__name__] = sentence
    return story
