package main

import (
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/net/netutil"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/relay"
)

// These bound what scrapers can make the relay hold.
const (
	maxScrapers   = 32
	maxScrapes    = 4
	scrapeTimeout = 10 * time.Second
)

// serveMetrics answers at /metrics until stop is called.
func serveMetrics(address string, c collector, log *slog.Logger) (stop func(), err error) {
	ln, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(c, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes}))
	mux.Handle("GET /{$}", http.RedirectHandler("/metrics", http.StatusFound))
	server := &http.Server{
		Handler: mux, ReadTimeout: scrapeTimeout, WriteTimeout: scrapeTimeout, MaxHeaderBytes: 16 << 10,
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}
	go func() { _ = server.Serve(netutil.LimitListener(ln, maxScrapers)) }() // it retries what can fail, and logs that
	log.Info("serving metrics", "url", "http://"+ln.Addr().String()+"/metrics")
	return func() { _ = server.Close() }, nil
}

// collector takes a snapshot at each scrape. So it keeps no series, and a stream's go when the stream does.
type collector struct {
	relay    *relay.Relay
	listener *dccp.Listener
	limits   *relay.Config
}

// Describe declares nothing, which leaves the collector unchecked.
func (collector) Describe(chan<- *prometheus.Desc) {}

// Collect sends every metric.
func (c collector) Collect(out chan<- prometheus.Metric) {
	var labels prometheus.Labels
	emitter := func(kind prometheus.ValueType) func(name string, value uint64, help string) {
		return func(name string, value uint64, help string) {
			out <- prometheus.MustNewConstMetric(prometheus.NewDesc("dccprelay_"+name, help, nil, labels), kind, float64(value))
		}
	}
	gauge, counter := emitter(prometheus.GaugeValue), emitter(prometheus.CounterValue)

	stats := c.relay.Stats()
	var streams, viewers uint64
	for _, s := range stats.Streams {
		var live uint64
		if s.Live {
			live = 1
		}
		streams, viewers = streams+live, viewers+uint64(s.Viewers)
		labels = prometheus.Labels{"stream": s.Name} // a name is valid UTF-8, as a label must be
		gauge("stream_live", live, "1 if the stream has a publisher.")
		gauge("stream_viewers", uint64(s.Viewers), "The stream's viewers.")
		counter("stream_starts_total", s.Starts, "Publishers that have taken the stream.")
		counter("stream_received_bytes_total", s.ReceivedBytes, "Bytes from the publishers.")
		counter("stream_missing_datagrams_total", s.Missing, "Datagrams that publishers dropped, or that were lost on their way here.")
		counter("stream_sent_bytes_total", s.SentBytes, "Bytes to the viewers, without resends.")
		counter("stream_resent_datagrams_total", s.Resent, "Datagrams that were sent to a viewer again.")
		counter("stream_dropped_datagrams_total", s.Dropped, "Datagrams that were not sent to a viewer that was too slow.")
		counter("stream_dropped_pictures_total", s.DroppedPictures, "Pictures that were not sent to a viewer that was too slow.")
		counter("stream_lost_datagrams_total", s.Lost, "Datagrams that a viewer is known to have lost for good.")
	}
	for _, reason := range relay.RefusalReasons {
		labels = prometheus.Labels{"reason": string(reason)}
		counter("refused_total", stats.Refused[reason], "Callers that were turned away.")
	}
	for _, reason := range relay.DropReasons {
		labels = prometheus.Labels{"reason": string(reason)}
		counter("disconnected_total", stats.Dropped[reason], "Connections that the relay reset.")
	}

	labels = nil
	gauge("streams", streams, "Streams that have a publisher.")
	gauge("max_streams", uint64(c.limits.MaxStreams), "The value of --max-streams.")
	gauge("viewers", viewers, "Viewers of all streams.")
	gauge("max_viewers", uint64(c.limits.MaxViewers), "The value of --max-viewers.")
	gauge("memory_bytes", stats.Memory, "The memory that counts against --max-memory.")
	gauge("max_memory_bytes", c.limits.MaxMemory, "The value of --max-memory.")
	ln := c.listener.Stats()
	gauge("handshakes", uint64(ln.HalfOpen), "Handshakes that are under way.")
	counter("invalid_packets_total", ln.Invalid, "Packets that were malformed or belonged to no connection.")
}
