package main

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"sync/atomic"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/doctable"
)

const fanOutBits = 100_000 // per second, to each connection

// cost is what a listener's connections take, beyond the listener without any.
type cost struct {
	Cores float64
	// Live is heap and stacks, and Resident the process's pages, in bytes after a collection.
	Live, Resident int64
}

// footprint returns the process's memory now.
func footprint() (cost, error) {
	runtime.GC() // with the next, empties the pools
	debug.FreeOSMemory()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	_, resident, err := usage()
	return cost{Live: int64(stats.HeapAlloc + stats.StackInuse), Resident: resident}, err
}

// serveMany accepts j.Connections, sends to each at j.Rate, and reports the cost.
func serveMany(j job) error {
	listener, err := dccp.Listen("udp", loopback, &dccp.Config{Keys: keys(j.Encrypted), Limits: dccp.Limits{Connections: j.Connections}})
	if err != nil {
		return err
	}
	empty, err := footprint()
	if err != nil {
		return err
	}
	announce(listener.Addr())
	conns, payload := make([]*dccp.Conn, j.Connections), make([]byte, j.Size)
	for i := range conns {
		if conns[i], err = listener.AcceptDCCP(context.Background()); err != nil {
			return err
		}
	}
	if j.Rate > 0 {
		period := time.Duration(float64(time.Second) / j.Rate)
		for i, conn := range conns {
			// Independent streams do not keep in step, which would make batching easy.
			go trickle(conn, payload, period, period*time.Duration(i)/time.Duration(len(conns)))
		}
	}

	time.Sleep(warmUp)
	before, _, err := usage()
	if err != nil {
		return err
	}
	began := time.Now()
	time.Sleep(j.Duration - warmUp)
	after, _, err := usage()
	if err != nil {
		return err
	}
	cores := float64(after-before) / float64(time.Since(began))
	full, err := footprint()
	if err != nil {
		return err
	}
	if err := allOpen(conns); err != nil {
		return err
	}
	tell(cost{Cores: cores, Live: full.Live - empty.Live, Resident: full.Resident - empty.Resident})
	return nil
}

func allOpen(conns []*dccp.Conn) error {
	for i, conn := range conns {
		select {
		case <-conn.Done():
			return fmt.Errorf("connection %d of %d ended: %w", i+1, len(conns), conn.Err())
		default:
		}
	}
	return nil
}

// trickle writes payload once a period. A failure shows in allOpen.
func trickle(conn *dccp.Conn, payload []byte, period, offset time.Duration) {
	time.Sleep(offset)
	for range time.Tick(period) {
		if _, err := conn.Write(payload); err != nil {
			return
		}
	}
}

// callMany dials j.Connections, and reports the bits per second that each receives.
func callMany(j job) error {
	conns, received := make([]*dccp.Conn, j.Connections), make([]atomic.Int64, j.Connections)
	for i := range conns {
		conn, err := dccp.Dial(context.Background(), "udp", j.Address, &dccp.Config{Keys: keys(j.Encrypted)})
		if err != nil {
			return fmt.Errorf("connection %d of %d: %w", i+1, len(conns), err)
		}
		if conns[i] = conn; j.Rate > 0 {
			go drain(conn, j.Size, &received[i])
		}
	}
	time.Sleep(warmUp)
	began := time.Now()
	for i := range received {
		received[i].Store(0)
	}
	time.Sleep(j.Duration - warmUp)
	rates, seconds := make([]float64, len(conns)), time.Since(began).Seconds()
	for i := range rates {
		rates[i] = 8 * float64(received[i].Load()) / seconds
	}
	if err := allOpen(conns); err != nil {
		return err
	}
	tell(rates)
	return nil
}

func drain(conn *dccp.Conn, size int, bytes *atomic.Int64) {
	for buffer := make([]byte, size); ; {
		n, err := conn.Read(buffer)
		if err != nil {
			return
		}
		bytes.Add(int64(n))
	}
}

// crowd is one run of a listener with many connections.
type crowd struct {
	cost
	rates []float64
}

func (s *settings) gather(ctx context.Context, connections int, rate float64) (c crowd, err error) {
	j := s.job("tfrc", fmt.Sprint(connections, "-connections"))
	j.Connections, j.Rate, j.Encrypted = connections, rate, s.encrypted
	_, err = runPair(ctx, j, serving, calling, func(listener, callers *child) (err error) {
		if c.rates, err = hear[[]float64](callers); err == nil {
			c.cost, err = hear[cost](listener)
		}
		return err
	})
	if err == nil {
		fmt.Fprintf(s.progress, "%d connections: %.1f%% of a core, %d KiB live\n", connections, 100*c.Cores, c.Live>>10)
	}
	return c, err
}

func measureIdle(ctx context.Context, s *settings) error {
	return s.publishIdle(ctx, idleTable(s.idle), "Idle connections on one listener")
}

func (s *settings) publishIdle(ctx context.Context, name, title string) error {
	c, err := s.gather(ctx, s.idle, 0)
	if err != nil {
		return err
	}
	each := func(bytes int64) string { return fmt.Sprintf("%.1f KiB", float64(bytes)/1024/float64(s.idle)) }
	t := doctable.Table{Head: []string{"Connections", "Heap and stacks, each", "Resident, each", "CPU, of one core"}}
	t.Add(fmt.Sprint(s.idle), each(c.Live), each(c.Resident), fmt.Sprintf("%.1f%%", 100*c.Cores))
	return s.publish(name, title, t)
}

func measureFanOut(ctx context.Context, s *settings) error {
	const few, many = 100, 1000
	runs := map[int][]crowd{}
	for range s.rounds {
		for _, n := range []int{few, many} {
			c, err := s.gather(ctx, n, fanOutBits/8.0/streamSize)
			if err != nil {
				return err
			}
			runs[n] = append(runs[n], c)
		}
	}
	t := doctable.Table{Head: []string{"Measure", fmt.Sprint(few, " connections"), fmt.Sprint(many, " connections"), "Ratio"}}
	row := func(title, format string, figure func(crowd) float64) {
		small, large := median(runs[few], figure), median(runs[many], figure)
		t.Add(title, fmt.Sprintf(format, small), fmt.Sprintf(format, large), ratio("%.1f", large, small))
	}
	row("CPU, of one core", "%.1f%%", func(c crowd) float64 { return 100 * c.Cores })
	row("Heap and stacks", "%.2f MiB", func(c crowd) float64 { return float64(c.Live) / (1 << 20) })
	row("Resident", "%.2f MiB", func(c crowd) float64 { return float64(c.Resident) / (1 << 20) })
	row("Delivered to the median connection", "%.0f kbit/s", func(c crowd) float64 { return quantile(c.rates, 0.5) / 1e3 })
	row("Delivered to the slowest", "%.0f kbit/s", func(c crowd) float64 { return slices.Min(c.rates) / 1e3 })
	title := fmt.Sprintf("One listener sending %d kbit/s to each connection (median of %d)", fanOutBits/1000, s.rounds)
	return s.publish(fanOutTable(), title, t)
}
