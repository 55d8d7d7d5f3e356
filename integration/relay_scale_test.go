//go:build linux

package integration

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"os"
	"runtime/debug"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/doctable"
	"github.com/dccpgo/dccp-go/internal/mpegts/mpegtstest"
	"github.com/dccpgo/dccp-go/internal/units"
	relayclient "github.com/dccpgo/dccp-go/relay"
	"github.com/dccpgo/dccp-go/repair"
)

// Viewers join one by one during crowdJoining, after the stream's first second. The relay's load is taken from then to the clip's end.
const (
	crowdClip    = 12 * time.Second
	crowdJoining = 4 * time.Second
)

// crowd is the viewers of one run. Those that start at the same key frame must get the same bytes, so only the first keeps them.
type crowd struct {
	mu       sync.Mutex
	byStart  map[string]*spectator
	all      []*spectator
	watching sync.WaitGroup
}

type spectator struct {
	conn   *repair.Conn
	like   *spectator // the first with the same start, which may be itself
	stream []byte
	sum    uint32
}

func (c *crowd) watch(s *spectator) {
	bufs := make([][]byte, 16)
	for i := range bufs {
		bufs[i] = make([]byte, 2048)
	}
	for {
		n, err := s.conn.ReadBatch(bufs)
		if err != nil {
			return
		}
		for _, d := range bufs[:n] {
			if s.like == nil {
				s.like = c.firstWith(string(d), s)
			}
			if s.like == s {
				s.stream = append(s.stream, d...)
			}
			s.sum = crc32.Update(s.sum, crc32.IEEETable, d)
		}
	}
}

func (c *crowd) firstWith(start string, s *spectator) *spectator {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.byStart[start] == nil {
		c.byStart[start] = s
	}
	return c.byStart[start]
}

// flawless counts the viewers that got the rest of the clip, on time, in a stream that decodes with no complaint.
func (c *crowd) flawless(b *testing.B, clip []byte) (n int) {
	original, decodes := mpegtstest.Decode(b, clip), map[*spectator]bool{}
	for _, s := range c.byStart {
		d := mpegtstest.Decode(b, s.stream)
		// The last to join waits up to a second for its key frame.
		enough := len(d.Pictures) >= int((crowdClip-crowdJoining-3*time.Second).Seconds())*framesPerSecond
		decodes[s] = d.Complaints == "" && d.Damaged(original) == 0 && enough && bytes.HasSuffix(s.stream, clip[len(clip)-184:])
	}
	flaws := map[string]int{}
	for _, s := range c.all {
		rx := s.conn.Stats().Receive
		switch {
		case rx.DroppedByPeer+rx.PicturesDroppedByPeer > 0:
			flaws["dropped"]++
		case rx.Missed > 0:
			flaws["lost"]++
		case rx.Late > 0:
			flaws["late"]++
		case !decodes[s.like] || s.sum != s.like.sum:
			flaws["damaged"]++
		default:
			n++
		}
	}
	b.Logf("of %d viewers that connected, these have flaws: %v", len(c.all), flaws)
	return n
}

// cpuTime returns what a process has used, in user and kernel mode.
func cpuTime(t testing.TB, pid int) (used time.Duration) {
	const tick = 10 * time.Millisecond
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	must(t, err)
	for _, field := range strings.Fields(string(stat[bytes.LastIndexByte(stat, ')'):]))[12:14] {
		ticks, _ := strconv.Atoi(field)
		used += time.Duration(ticks) * tick
	}
	return used
}

type relayLoad struct {
	flawless             int
	relayCPU, viewersCPU float64 // in cores
	memory               uint64
}

// feedCrowd plays a clip to so many viewers, and to some more of each kind that misbehaves.
func feedCrowd(b *testing.B, clip []byte, file string, viewers, misbehaving int) relayLoad {
	r := startRelay(b, "--max-viewers", "10000")
	mode, _ := repair.Latency(400 * time.Millisecond)
	cfg := &repair.Config{Mode: mode, DCCP: dccp.Config{Keys: []dccp.Key{r.viewKey}}}

	var doomed []*process
	for range misbehaving {
		stalled, err := relayclient.View(b.Context(), "udp", r.address, "news", cfg)
		must(b, err)
		defer stalled.Abort()
		for range 2 {
			p := r.viewer("news", "--discard").start(nil)
			p.await(waitingForPublisher)
			doomed = append(doomed, p)
		}
	}
	publisher := r.publisher("news", "--in", file).start(nil)
	r.await(publisherJoined)
	start := time.Now()

	c := &crowd{byStart: map[string]*spectator{}}
	for i := range viewers {
		time.Sleep(time.Until(start.Add(1500*time.Millisecond + crowdJoining*time.Duration(i)/time.Duration(viewers))))
		c.watching.Go(func() {
			conn, err := relayclient.View(b.Context(), "udp", r.address, "news", cfg)
			if err != nil {
				return // it is then not among the flawless
			}
			defer conn.Abort()
			s := &spectator{conn: conn}
			c.mu.Lock()
			c.all = append(c.all, s)
			c.mu.Unlock()
			c.watch(s)
		})
	}
	time.Sleep(time.Until(start.Add(crowdJoining + 3*time.Second)))
	for i, p := range doomed {
		must(b, p.Process.Signal([]os.Signal{syscall.SIGSTOP, syscall.SIGKILL}[i%2]))
	}

	from, relayBefore, ownBefore := time.Now(), cpuTime(b, r.Process.Pid), cpuTime(b, os.Getpid())
	time.Sleep(time.Until(start.Add(crowdClip)))
	load := relayLoad{
		relayCPU:   (cpuTime(b, r.Process.Pid) - relayBefore).Seconds() / time.Since(from).Seconds(),
		viewersCPU: (cpuTime(b, os.Getpid()) - ownBefore).Seconds() / time.Since(from).Seconds(),
		memory:     r.peakMemory(),
	}
	publisher.wait(patience)
	must(b, r.Process.Signal(syscall.SIGTERM))
	succeed(patience, r.process)
	c.watching.Wait()
	for _, p := range doomed {
		p.kill()
	}
	load.flawless = c.flawless(b, clip)
	return load
}

// BenchmarkRelayViewers adds viewers until some are no longer flawless.
func BenchmarkRelayViewers(b *testing.B) {
	defer debug.SetGCPercent(debug.SetGCPercent(400)) // real viewers do not share one collector
	clip, file := clipWithSound(b, "1850k", crowdClip)
	rate := units.RateOf(uint64(len(clip)), crowdClip)
	wantBetween(b, "the clip's Mbit/s", float64(rate)/1e6, 2, 2.2)
	table := doctable.Table{
		Head:  []string{"Viewers", "Flawless", "Relay's CPU, cores", "Relay's memory, MB", "Viewers' CPU, cores"},
		Notes: []string{fmt.Sprintf("The stream has %v.", rate), doctable.Machine()},
	}
	measure := func(viewers, misbehaving int) relayLoad {
		load, label := feedCrowd(b, clip, file, viewers, misbehaving), fmt.Sprint(viewers)
		if misbehaving > 0 {
			label += fmt.Sprintf(", beside %d that stall or vanish", 3*misbehaving)
		}
		table.Add(label, fmt.Sprint(load.flawless), fmt.Sprintf("%.2f", load.relayCPU), fmt.Sprintf("%.0f", float64(load.memory)/1e6), fmt.Sprintf("%.2f", load.viewersCPU))
		b.Log(table.Rows[len(table.Rows)-1])
		return load
	}
	few, many, troubled := measure(25, 0), measure(250, 0), measure(250, 10)
	if few.flawless < 25 || many.flawless < 250 || troubled.flawless < 250 {
		b.Error("not every viewer was flawless")
	}
	wantBetween(b, "growth of CPU from 25 to 250 viewers", many.relayCPU/few.relayCPU, 0, 10)
	wantBetween(b, "growth of memory", float64(many.memory)/float64(few.memory), 0, 10)
	for viewers := 350; viewers <= 10000 && measure(viewers, 0).flawless == viewers; {
		viewers += 100
	}
	text, err := table.Markdown()
	must(b, err)
	b.Log("\n" + text)
}
