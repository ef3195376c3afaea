"""The stages between a radio's bytes and its bursts, in simulated time."""

import random
import select

import pytest

from boxloc_node.radios import DRIVERS
from boxloc_node.radios.driver import Burst, Range
from boxloc_node.sources import backlog, decoder
from boxloc_node.sources.decoder import Chunk, Decoder
from boxloc_node.sources.diagnosis import diagnose
from boxloc_node.sources.mqtt import Broker
from boxloc_node.sources.prompter import Prompter
from boxloc_node.sources.spec import RadioSpec
from boxloc_node.sources.subscription import sender_of

LEC = b"DIST,1,AN0,1A2B,0.00,0.00,2.10,3.42\r\n"
SI = (
    b"dwm> si\r\n[000001.000 INF] uwb0: panid=x0001 addr=xDECA0000000001D2\r\n"
    b"[000001.010 INF] cfg: stat_det=1 upd_rate_norm=1 upd_rate_stat=100 label=DW01D2\r\ndwm> "
)


def resting_tag(*, in_shell, streams, phase):
    """Two minutes of a DWM1001 that reports every 10 s: when it was toggled, and its bursts."""
    driver = DRIVERS["dwm1001"]()
    prompter, answer, last, toggles, bursts = Prompter(driver, 0), b"", b"lec\r", [], []
    for tenth in range(1200):
        news = driver.feed(answer + LEC * (streams and tenth % 100 == phase))
        bursts += news
        sent, answer = prompter.command(tenth / 10, has_ranged=bool(news)), b""
        if sent and not in_shell:
            in_shell, last, answer = sent == b"\r\r", b"", b"@\x01\x01"
        elif sent:
            for command in [last] * 2 if sent == b"\r\r" else [last := sent]:
                answer += SI * (command == b"si\r")
                streams ^= command == b"lec\r"
                toggles += [tenth / 10] * (command == b"lec\r")
    assert driver.skipped == 0 and {burst.source for burst in bursts} == {"01D2"}
    return toggles, len(bursts)


@pytest.mark.parametrize("phase", [1, 30, 70, 99])
def test_a_resting_dwm1001_is_toggled_only_if_it_does_not_report(phase):
    assert resting_tag(in_shell=True, streams=True, phase=phase) == ([], 12)
    for in_shell, within in ((True, 17), (False, 7)):
        [toggled_at], count = resting_tag(in_shell=in_shell, streams=False, phase=phase)
        assert toggled_at < within and count >= 10


def test_a_radio_is_asked_its_id_while_it_reports_but_ever_less_often():
    prompter = Prompter(DRIVERS["mauwb"](), 0)
    sent = [prompter.command(tenth / 10, has_ranged=True) for tenth in range(6000)]
    assert set(sent) == {b"", b"AT+GETCFG?\r\n"}
    assert sum(map(bool, sent[:20])) == 3 and sum(map(bool, sent)) < 15


@pytest.mark.parametrize(("answer", "now", "source"), [(SI, 0.5, "01D2"), (b"", 2.0, None)])
def test_first_bursts_wait_briefly_for_the_id_and_keep_their_times(answer, now, source):
    stage = Decoder(DRIVERS["dwm1001"](), is_live=True)
    assert stage.release(stage.decode(Chunk(LEC)), 0.0, at_once=False) == []
    released = stage.release(stage.decode(Chunk(answer + LEC)), now, at_once=False)
    assert [(time, burst.source) for time, burst in released] == [(0, source), (now, source)]
    assert stage.release(stage.decode(Chunk(LEC)), now, at_once=False)


def test_a_live_dwm3001_has_no_clock_until_it_tells_its_block_duration():
    block = b'{"Block":7, "results":[{"Addr":"0x0002","Status":"Ok","D_cm":412}]}\n'
    stage = Decoder(DRIVERS["dwm3001"](), is_live=True)
    bursts = stage.decode(Chunk(block + b"\n")) + stage.decode(
        Chunk(b"RANGING_DURATION [ms]: 1000,\n" + block)
    )
    assert [burst.time for burst in bursts] == [None, 7]


def test_senders_keep_their_names_and_take_bounded_room(monkeypatch):
    monkeypatch.setattr(decoder, "MOST_SENDERS", 3)
    stage = Decoder(driver := DRIVERS["dwm1001"](), is_live=True)
    messages = [("a", SI), ("a", LEC), ("b", LEC), ("b", SI), ("b", LEC), ("c", b"?"), ("d", LEC)]
    bursts = [one for name, data in messages for one in stage.decode(Chunk(data, True, name))]
    assert [burst.source for burst in bursts] == ["01D2", "b", "b", "d"]
    assert (driver.skipped, len(stage._senders)) == (1, 3)


def test_a_full_backlog_drops_the_oldest_and_counts_them(monkeypatch):
    monkeypatch.setattr(backlog, "MOST_LIVE", 10)
    waiting = backlog.Backlog(can_wait=False)
    waiting.put([(time, Burst([Range("A", 1)] * 2)) for time in range(8)])
    assert waiting.dropped == 6
    for times, has_more in (([3, 4, 5], True), ([6, 7], False)):
        assert [time for time, _ in waiting.take(3)] == times
        assert bool(select.select([waiting], [], [], 0)[0]) == has_more
    waiting.close()


def summed(frame):
    return frame + bytes([sum(frame) % 256])


@pytest.mark.parametrize(
    ("frame", "said"),
    [
        (b"\x55\x00" + b"\xff" * 893 + b"\xee", "Anchor_Frame0"),
        (summed(b"\x55\x01" + bytes(125)), "Tag_Frame0"),
        (summed(b"\x55\x03\x1c\x00" + bytes(23)), "Node_Frame1"),
        (summed(b"\x55\x06\x18\x00" + bytes(19)), "Node_Frame4"),
        (summed(b"\x55\x05\x16\x00" + bytes(17)), "a peer in reach"),
        (random.Random(0).randbytes(1000), "baud rate"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_linktracks_baud_rate_is_blamed_only_for_noise(frame, said):
    spec, data = RadioSpec.parse("linktrack:/dev/null"), (frame * 4)[5:]
    driver = spec.driver()
    assert not driver.feed(data)
    trouble = diagnose(spec, driver, data)
    assert said in trouble and ("baud" in trouble) == ("baud" in said)
    assert ("Protocol" in trouble) == ("Frame" in said)


@pytest.mark.parametrize("topic", ["tags/#/x", "tags/a+", "tags#", "+a/b", "a\0", "a" * 70_000])
def test_a_bad_filter_is_refused(topic):
    with pytest.raises(ValueError, match="is no MQTT filter"):
        RadioSpec.parse(f"lines:mqtt://127.0.0.1/{topic}")


@pytest.mark.parametrize(
    ("wanted", "topic", "sender"),
    [
        ("/tags/a", "/tags/a", ""),
        ("what?/", "what?/", ""),
        ("/tags/+/out", "/tags/a/out", "a"),
        ("+/tags/#", "hall/tags/a/b", "hall/a/b"),
        ("tags/#", "tags", "tags"),
        ("$share/us/tags/+", "tags/a", "a"),
    ],
)
def test_a_filter_is_kept_as_written_and_its_wildcards_name_the_sender(wanted, topic, sender):
    assert Broker.parse(RadioSpec.parse(f"lines:mqtt://127.0.0.1/{wanted}").source).topic == wanted
    assert sender_of(topic, wanted) == sender
