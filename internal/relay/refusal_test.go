package relay

import (
	"bytes"
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/dccp/dccptest"
	"github.com/dccpgo/dccp-go/internal/streamname"
	"github.com/dccpgo/dccp-go/packet"
	"github.com/dccpgo/dccp-go/repair"
)

func refusalOf(kind streamname.Kind) error { return &streamname.Refusal{Kind: kind} }

func TestRefusalReachesTheCallerWithItsCause(t *testing.T) {
	publishKey, viewKey := dccp.NewKey(), dccp.NewKey()
	publisher, viewer := withKey(publishKey), withKey(viewKey)
	cfg := Config{PublishKeys: []dccp.Key{publishKey}, ViewKeys: []dccp.Key{viewKey}, MaxStreams: 1, MaxViewers: 2}
	inWorld(t, cfg, func(t *testing.T, w *world) {
		must(w.call(streamname.Publish, "news", near, publisher))
		must(w.call(streamname.View, "news", near, publisher))
		leaving := must(w.call(streamname.View, "weather", near, viewer))
		for _, c := range []struct {
			kind   streamname.Kind
			name   string
			cfg    repair.Config
			want   error
			reason RefusalReason
		}{
			{streamname.Publish, "sport", viewer, refusalOf(streamname.Forbidden), RefusedRight},
			{streamname.Publish, "news", publisher, refusalOf(streamname.Taken), RefusedTaken},
			{streamname.Publish, "weather", publisher, refusalOf(streamname.Limit), RefusedStreams},
			{streamname.View, "news", viewer, refusalOf(streamname.Limit), RefusedViewers},
			{streamname.View, "a\n\x1b[2J\xff", viewer, refusalOf(streamname.BadName), RefusedName},
			{streamname.View, strings.Repeat("n", 129), viewer, refusalOf(streamname.BadName), RefusedName},
			{9, "news", viewer, refusalOf(streamname.Unsupported), RefusedProtocol},
			{streamname.View, "news", withKey(dccp.NewKey()), dccp.ErrAuthentication, RefusedKey},
			{streamname.View, "news", repair.Config{}, dccp.ErrEncryption, RefusedKey},
		} {
			before := w.Stats().Refused[c.reason]
			if _, err := w.call(c.kind, c.name, near, c.cfg); !errors.Is(err, c.want) {
				t.Errorf("%s: got %v, want %v", c.reason, err, c.want)
			}
			time.Sleep(time.Second)
			if got := w.Stats().Refused[c.reason] - before; got != 1 {
				t.Errorf("%s: counted %d times", c.reason, got)
			}
		}
		if log := w.log.String(); strings.ContainsAny(log, "\x1b") || !strings.Contains(log, `stream="a\n\x1b[2J\xff"`) {
			t.Errorf("the bad name is not quoted in the log:\n%s", log)
		}

		_ = leaving.Close()
		must(w.call(streamname.View, "news", near, viewer))
		if streams := w.Stats().Streams; len(streams) != 1 {
			t.Errorf("a stream that nobody uses is still listed: %+v", streams)
		}
	})
}

func TestRefusalSurvivesLoss(t *testing.T) {
	inWorld(t, Config{MaxViewers: 1}, func(t *testing.T, w *world) {
		w.view("news", near, 0)
		for range 30 {
			_, err := w.call(streamname.View, "news", dccptest.Link{Delay: 10 * time.Millisecond, Loss: 0.1}, repair.Config{})
			if !errors.Is(err, refusalOf(streamname.Limit)) {
				t.Errorf("got %v", err)
			}
		}
	})
}

func TestCallerThatNamesNoStreamIsToldTo(t *testing.T) {
	inWorld(t, Config{}, func(t *testing.T, w *world) {
		host := must(w.network.NewHost(dccptest.Link{}))
		for range 100 {
			_, err := host.Dial(t.Context(), w.address, nil)
			wantReset(t, err, streamname.NameNeeded)
		}
		time.Sleep(2 * time.Second)
		if log := w.log.String(); strings.Count(log, "reason=no_name") != 10 || !strings.Contains(log, "count=90") {
			t.Errorf("want ten refusals in the log, and a count of the rest:\n%s", log)
		}
		for _, first := range []string{"", "data"} {
			conn := must(host.Dial(t.Context(), w.address, &dccp.Config{Service: streamname.Service}))
			if first != "" {
				must(conn.Write([]byte(first)))
			}
			time.Sleep(callTimeout + time.Second)
			wantReset(t, conn.Err(), streamname.NameNeeded)
		}
	})
}

func TestAddressOutsideAllowIsRefused(t *testing.T) {
	inWorld(t, Config{Allow: []netip.Prefix{netip.MustParsePrefix("2001:db8::/32")}}, func(t *testing.T, w *world) {
		_, err := w.call(streamname.View, "news", near, repair.Config{})
		if reset, ok := errors.AsType[*dccp.ResetError](err); !ok || reset.Code != packet.ResetConnectionRefused {
			t.Errorf("got %v", err)
		}
	})
}

func TestNameIsOnTheWireOnlyWithoutKeys(t *testing.T) {
	const name = "the board's meeting"
	for _, keys := range [][]dccp.Key{nil, {dccp.NewKey()}} {
		inWorld(t, Config{PublishKeys: keys}, func(t *testing.T, w *world) {
			var wire lockedBuffer
			cfg := repair.Config{DCCP: dccp.Config{Keys: keys}}
			cfg.DCCP.Trace.Packet = func(e dccp.PacketEvent) { _, _ = wire.Write(e.Data) }
			_ = must(w.call(streamname.Publish, name, near, cfg)).Close()
			if seen := bytes.Contains([]byte(wire.String()), []byte(name)); seen != (keys == nil) {
				t.Errorf("with %d keys, the name is on the wire: %v", len(keys), seen)
			}
		})
	}
}

func TestViewerThatSendsIsDisconnected(t *testing.T) {
	inWorld(t, Config{}, func(t *testing.T, w *world) {
		w.publish("news")
		other, talker := w.view("news", near, 0).record(), w.view("news", near, 0)
		must(talker.Write([]byte("graffiti")))
		w.finish()
		wantReset(t, talker.Err(), "must not send")
		other.wantRun(t, "the other viewer", 0, 0)
	})
}

func TestShortageOfMemoryFallsOnWhoHoldsMost(t *testing.T) {
	const limit = 100 << 20
	inWorld(t, Config{MaxMemory: limit}, func(t *testing.T, w *world) {
		healthy, stalled := w.view("news", near, live).record(), w.view("news", near, must(repair.Within(time.Second)))
		publisher := w.publish("news")
		publisher.send(0, 5*time.Second)

		w.memory.Store(limit * 65 / 100)
		publisher.send(5*perSecond, time.Second)
		if stalled.Err() != nil {
			t.Errorf("at 65%%, the stalled viewer has %v", stalled.Err())
		}
		for _, kind := range []streamname.Kind{streamname.View, streamname.Publish} {
			if _, err := w.call(kind, "sport", near, repair.Config{}); !errors.Is(err, refusalOf(streamname.Limit)) {
				t.Errorf("at 65%%, a caller gets %v", err)
			}
		}

		w.memory.Store(limit * 71 / 100)
		publisher.send(6*perSecond, time.Second)
		wantReset(t, stalled.Err(), "short of memory")

		w.memory.Store(limit / 2)
		time.Sleep(time.Second)
		w.view("sport", near, 0)
		w.finish()
		healthy.wantRun(t, "the healthy viewer", 0, 7*perSecond)
	})
}
