from motegen.device.link.parity import verify_on_node
from motegen.device.signals import built_in_signal


def test_the_greeting_names_the_board_and_the_model(bench, link):
    greeting, model = link.greeting, bench.model
    assert (greeting.model_hash, greeting.rate_millihz) == (model.hash, model.input.rate_millihz)
    assert bench.board is None or greeting.board == bench.board.name[:20]


def test_recordings_match_the_reference(bench, link):
    parity = verify_on_node(link, bench.model, bench.recordings)
    assert parity.mismatch is None
    assert parity.samples == sum(len(samples) for _, samples in bench.recordings)


def test_extreme_inputs_match_the_reference(bench, link):
    samples = built_in_signal(bench.model, "extremes")
    parity = verify_on_node(link, bench.model, [("extremes", samples)])
    assert (parity.mismatch, parity.samples) == (None, len(samples))
