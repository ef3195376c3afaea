"""What a page is sent."""

import base64
from contextlib import closing
from dataclasses import replace

import numpy as np

import boxloc
from boxloc.faults import Fault
from boxloc.report import scene
from support.live_map import events, served, small_network
from support.showcase import ENDS_THE_SCRIPT, showcase


def until_settled(stream):
    for kind, message in stream:
        if kind != "beat":
            yield kind, message
            if message["state"]["phase"] == "settled":
                return


def final_positions(records):
    frames = [record["frame"] for record in records if "frame" in record]
    latest = {belief["n"]: belief["at"] for frame in frames for belief in frame["beliefs"]}
    return [latest[number] for number in sorted(latest)]


def test_watching_changes_nothing_and_the_changes_add_up_to_the_result():
    unwatched = boxloc.run(small_network(), backend="inproc")
    records = []
    with served(small_network()) as (session, url), closing(events(url)) as stream:
        for kind, message in until_settled(stream):
            records = message["records"] if kind == "run" else records + message["records"]
        watched = session.snapshot()

    np.testing.assert_array_equal(watched.estimates, unwatched.estimates)
    assert watched.summary["bytes"] == unwatched.summary["bytes"]
    np.testing.assert_allclose(final_positions(records), watched.estimates, atol=1e-4)
    published = sum(record["bytes"]["published"] for record in records)
    assert published == watched.summary["bytes"]["published"]


def test_after_the_first_message_only_changes_are_sent(live):
    session, url = live
    with closing(events(url)) as stream:
        assert next(stream)[0] == "run"
        session.inject(Fault("loss", value=0.1)).result()
        later = list(until_settled(stream))
    assert {kind for kind, _ in later} == {"news"}
    assert not any("network" in message for _, message in later)
    records = [record for _, message in later for record in message["records"]]
    assert [event["action"] for record in records for event in record["events"]] == ["loss"]
    assert final_positions(records) == []


def test_boxes_keep_their_corners_far_from_the_origin():
    result, far = showcase(), np.array([500_000.0, 5_000_000.0])
    moved = [belief.shifted(far) for belief in result.beliefs]
    (record,) = scene.whole_run(replace(result, beliefs=moved, history=()))["records"]
    belief = record["frame"]["beliefs"][result.network.numbers[ENDS_THE_SCRIPT]]
    step, text = belief["boxes"]
    corners = belief["at"] + step * np.frombuffer(base64.b64decode(text), "<i2").reshape(-1, 2)
    np.testing.assert_allclose(corners - far, [[14, 15], [19, 17]], atol=1e-3)


def test_a_replay_past_its_budget_skips_frames_but_no_point_or_byte(monkeypatch):
    monkeypatch.setattr(scene, "REPLAY_BYTES", 100)
    result = showcase()
    records = scene.whole_run(result)["records"]
    assert ["frame" in record for record in records] == [True, False, True]
    assert records[2]["frame"]["sent"][0] == 200
    np.testing.assert_array_equal(final_positions(records), result.estimates)


def test_a_run_too_large_to_replay_still_shows_its_end():
    result = showcase()
    history = [replace(record, beliefs={}) for record in result.history]
    records = scene.whole_run(replace(result, history=history))["records"]
    assert ["frame" in record for record in records] == [False, False, True]
    np.testing.assert_array_equal(final_positions(records), result.estimates)
