#!/usr/bin/python3
"""Run a GStreamer pipeline whose encoder follows dccpcat's target bit rate.

usage: dccpcat --stats json --stats-interval 50ms ... 2>&1 | follow.py PIPELINE

PIPELINE is written as for gst-launch-1.0, and has an x264enc with name=encoder.
It starts when dccpcat has connected, and ends when its source or dccpcat does.
README.md in this folder has whole commands.
"""

import json
import signal
import sys
import threading
from typing import NamedTuple

try:
    import gi

    gi.require_version("Gst", "1.0")
    from gi.repository import GLib, Gst
except (ImportError, ValueError) as cause:
    sys.exit(f"follow.py: {cause}; install the Debian packages python3-gi and gir1.2-gstreamer-1.0")

MIN_KBITS, MAX_KBITS = 100, 100_000
# The rate leaves room to send what is queued in this many seconds, since x264 is slow to follow a fall.
# While the queue is longer than that, a new frame would only be late.
DRAIN_TIME = 0.3


class Stats(NamedTuple):
    """The keys of dccpcat's statistics that are needed."""

    target_bps: float
    allowed_bps: float
    queued_bytes: float
    dropped_late: float


class Follower:
    """Applies dccpcat's statistics to a pipeline."""

    def __init__(self, description):
        self.pipeline = Gst.parse_launch(description)
        self.encoder = self.pipeline.get_by_name("encoder") if isinstance(self.pipeline, Gst.Bin) else None
        if self.encoder is None or self.encoder.find_property("bitrate") is None:
            sys.exit("follow.py: the pipeline has no encoder to steer; add x264enc name=encoder")
        self.started = self.stale = self.broken = False
        self.frames = self.skipped = self.dropped = 0
        self.encoder.get_static_pad("sink").add_probe(Gst.PadProbeType.BUFFER, self.admit_frame)

    def admit_frame(self, _pad, _info):
        """Skips frames before the encoder, where that damages no other frame."""
        self.frames += 1
        if self.stale:
            self.skipped += 1
            return Gst.PadProbeReturn.DROP
        if self.broken:
            self.broken = False
            key_frame = Gst.Structure.new_from_string("GstForceKeyUnit, all-headers=true")
            self.encoder.get_static_pad("src").send_event(Gst.Event.new_custom(Gst.EventType.CUSTOM_UPSTREAM, key_frame))
        return Gst.PadProbeReturn.OK

    def follow(self, stats):
        drain_bps = 8 * stats.queued_bytes / DRAIN_TIME
        # With a short buffer x264 stays a tenth under its rate, which leaves room for MPEG-TS.
        kbits = (stats.target_bps - drain_bps) / 1000
        self.encoder.set_property("bitrate", int(min(max(kbits, MIN_KBITS), MAX_KBITS)))
        self.stale = drain_bps > stats.allowed_bps
        # After data was dropped, the viewer needs a key frame before it can show a true picture again.
        self.broken = self.broken or stats.dropped_late > self.dropped
        self.dropped = stats.dropped_late
        if not self.started:
            self.started = True
            self.pipeline.set_state(Gst.State.PLAYING)

    def read(self, lines):
        """Follows each line of statistics, and shows dccpcat's other messages."""
        for line in lines:
            stats = parse_stats(line)
            if stats is None:
                sys.stderr.write(line.decode(errors="replace"))
            elif self.started or stats.target_bps > 0:
                self.follow(stats)
        self.pipeline.post_message(Gst.Message.new_eos(self.pipeline))

    def wait(self):
        """Returns an error message, or None once the stream has ended."""
        message = self.pipeline.get_bus().timed_pop_filtered(Gst.CLOCK_TIME_NONE, Gst.MessageType.EOS | Gst.MessageType.ERROR)
        self.pipeline.set_state(Gst.State.NULL)
        if message.type == Gst.MessageType.ERROR:
            return f"{message.src.get_name()}: {message.parse_error()[0].message}"
        if not self.started:
            return "no target came; pipe in the standard error of a dccpcat that has --stats json, and is connected"
        return None


def parse_stats(line):
    """Returns None if the line has no statistics."""
    try:
        record = json.loads(line)
        stats = Stats(*(float(record[key]) for key in Stats._fields))
    except (ValueError, KeyError, TypeError, OverflowError):
        return None
    return stats if all(0 <= value < 1e15 for value in stats) else None


def main():
    if len(sys.argv) < 2 or sys.argv[1] in ("-h", "--help"):
        print(__doc__, file=sys.stderr)
        sys.exit(0 if len(sys.argv) > 1 else 2)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python's own handler would wait for GStreamer
    Gst.init(None)
    try:
        follower = Follower(" ".join(sys.argv[1:]))
    except GLib.Error as cause:
        sys.exit(f"follow.py: {cause.message}; check the pipeline, and that its plug-ins are installed")
    # Unbuffered, so that the reader holds no lock when the pipeline ends first.
    lines = open(sys.stdin.fileno(), "rb", buffering=0, closefd=False)
    threading.Thread(target=follower.read, args=(lines,), daemon=True).start()
    error = follower.wait()
    if error:
        sys.exit(f"follow.py: {error}")
    print(f"follow.py: {follower.skipped} of {follower.frames} frames were skipped while data waited to be sent", file=sys.stderr)


if __name__ == "__main__":
    main()
