package main

import (
	"strings"
	"testing"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/relay"
)

func startRelay(t *testing.T, cfg relay.Config) (address string) {
	r := relay.New(cfg)
	ln, err := dccp.Listen("udp", "127.0.0.1:0", r.ListenConfig())
	must(t, err)
	go func() { _ = r.Serve(t.Context(), ln) }()
	return ln.Addr().String()
}

func TestStreamIsNamedByFlagOrAddress(t *testing.T) {
	for line, want := range map[string]string{
		"--stream news host 5001": "news", "dccp://host:5001/news": "news", "host:5001/live/cam1/": "live/cam1",
		"dccp://[::1]:5001/K%C3%B6ln%201": "Köln 1", "--stream a%20 host:5001": "a%20", "--stream news dccp://host:5001/news": "news",
	} {
		if s, err := parseArgs(strings.Fields("--recv-only " + line)); err != nil || s.stream != want || !strings.HasSuffix(s.address, ":5001") {
			t.Errorf("%q: got %+v and %v, want %q", line, s, err, want)
		}
	}
	for line, want := range map[string]string{
		"dccp://host:1/news":                           "--send-only to publish",
		"--recv-only --stream a dccp://host:1/b":       "two streams",
		"--recv-only dccp://host:1/100%":               "write %25",
		"--recv-only dccp://host:1/a%0Ab":              "U+000A",
		"--recv-only --stream= host:1":                 "empty",
		"--recv-only dccp://host/news":                 "has no port",
		"--recv-only -l --stream news 1":               "dccprelay serves",
		"--recv-only --service 5 dccp://host:1/news":   "--service does not go",
		"--recv-only --encap ip dccp://host:1/news":    "only --encap udp",
		"--recv-only --weight 3 dccp://host:1/news":    "for a viewer is the relay",
		"--recv-only dccp://host:1?streamid=read:news": "--stream NAME",
	} {
		if _, err := parseArgs(strings.Fields(line)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", line, err, want)
		}
	}
}

func TestViewersInEachModeSitThroughTwoPublishers(t *testing.T) {
	t.Parallel()
	url := " dccp://" + startRelay(t, relay.Config{}) + "/news"
	var viewers []*cat
	for _, flags := range []string{"", "--repair 400ms --ccid gaimd", "--reliable", "--latency 100ms"} {
		v := command(t, "-v --recv-only "+flags+url, nil)
		v.await(`"news" has no publisher`)
		viewers = append(viewers, v)
	}
	viewers[1].await("receiving with gaimd")
	all := ""
	for _, flags := range []string{"--reliable", ""} {
		all += "by " + flags + "\n"
		command(t, "--send-only "+flags+url, text("by "+flags+"\n")).exits(statusOK)
		for _, v := range viewers {
			v.awaitOutput(all)
		}
	}
}

func TestRelaysRefusalIsWordedForTheUser(t *testing.T) {
	t.Parallel()
	publishKey, viewKey := dccp.NewKey(), dccp.NewKey()
	address := startRelay(t, relay.Config{PublishKeys: []dccp.Key{publishKey}, ViewKeys: []dccp.Key{viewKey}, MaxStreams: 1})
	withKey := func(k dccp.Key) string { return "--key " + tempFile(t, "key", k.Text()) + " " }
	publisher, viewer := withKey(publishKey), withKey(viewKey)
	command(t, publisher+"-v --send-only "+address+"/news", silence(t)).await("connected to")
	_, notRelay := listener(t, "-k", silence(t))
	for line, want := range map[string]string{
		viewer + "--reconnect --send-only " + address + "/sport":          "this key may only view",
		publisher + "--send-only " + address + "/news":                    "has a publisher",
		publisher + "--send-only " + address + "/sport":                   "--max-streams",
		withKey(dccp.NewKey()) + "--recv-only " + address + "/news":       "--view-key",
		"--recv-only " + address + "/news":                                "give --key FILE",
		"--reconnect " + address:                                          "is a relay; name a stream",
		"--reconnect --recv-only " + notRelay + "/news":                   "is not a relay",
		viewer + "--recv-only " + notRelay + "/news":                      "is not a relay",
		viewer + "--recv-only " + startRelay(t, relay.Config{}) + "/news": "give the relay --key",
	} {
		command(t, line, silence(t)).fails(statusFailure, want)
	}
}
