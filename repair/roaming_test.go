package repair

import (
	"encoding/binary"
	"fmt"
	"math"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccidgaimd"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/dccp/dccptest"
	"github.com/dccpgo/dccp-go/internal/queue"
)

// roamingCase is a stream of 25 frames a second over a path of 40 ms RTT, whose client changes its address.
type roamingCase struct {
	profile  ccid.Profile
	mbits    int
	change   func(*dccptest.Host)
	toClient bool
}

// run returns how many datagrams were sent and how many arrived in order, and the longest pause after the change.
func (c roamingCase) run(t *testing.T) (sent, received uint64, pause time.Duration) {
	const frames, changeAt, frameTime, size = 200, 125, 40 * time.Millisecond, 1316
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	network := dccptest.NewNetwork(1)
	defer network.Close()
	studio, _ := network.NewHost(dccptest.Link{})
	phone, _ := network.NewHost(dccptest.Link{BitsPerSecond: 50e6, Delay: 20 * time.Millisecond})
	mode, err := Within(600 * time.Millisecond)
	check(err)
	cfg := &dccp.Config{Send: []ccid.Profile{c.profile, ccid3.Profile{}}, Framing: dccp.Framing(mode)}
	l, err := studio.Listen(0, cfg)
	check(err)
	client, err := phone.Dial(t.Context(), l.Addr().String(), cfg)
	check(err)
	server, err := l.AcceptDCCP(t.Context())
	check(err)
	from, to := newConn(client, Config{Mode: mode}), newConn(server, Config{Mode: mode})
	if c.toClient {
		from, to = to, from
	}

	start := time.Now()
	var reader sync.WaitGroup
	reader.Go(func() {
		for last, b := start, queue.Buffers(1, size); ; last = time.Now() {
			if _, err := to.ReadBatch(b); err != nil || binary.BigEndian.Uint64(b[0]) != received {
				return
			}
			received++
			if last.Sub(start) >= (changeAt-1)*frameTime {
				pause = max(pause, time.Since(last))
			}
		}
	})
	frame := queue.Buffers(c.mbits*1e6/8/25/size, size)
	for i := range frames {
		time.Sleep(time.Until(start.Add(time.Duration(i) * frameTime)))
		if i == changeAt {
			time.AfterFunc(7*time.Millisecond, func() { c.change(phone) })
		}
		for _, b := range frame {
			binary.BigEndian.PutUint64(b, sent)
			sent++
		}
		_, err = from.WriteBatch(frame)
		check(err)
	}
	time.Sleep(5 * time.Second)
	from.Abort()
	to.Abort()
	reader.Wait()
	return sent, received, pause
}

func TestRepairedStreamLosesNothingWhenItsClientMoves(t *testing.T) {
	for _, p := range []ccid.Profile{ccid3.Profile{}, ccid2.Profile{}, ccidgaimd.Profile{}, ccidmul.Profile{N: 3, Budget: ccidmul.NewBudget(math.Inf(1))}} {
		for name, change := range map[string]func(*dccptest.Host){"port": (*dccptest.Host).Rebind, "address": (*dccptest.Host).Move} {
			for _, toClient := range []bool{false, true} {
				for _, mbits := range []int{1, 4, 16} {
					t.Run(fmt.Sprintf("%s/%s/toClient=%v/%dMbit", p.Spec().Name, name, toClient, mbits), func(t *testing.T) {
						synctest.Test(t, func(t *testing.T) {
							sent, received, pause := roamingCase{p, mbits, change, toClient}.run(t)
							t.Logf("the longest pause was %v", pause)
							if received != sent || pause >= 500*time.Millisecond {
								t.Errorf("%d of %d datagrams came before one was missing, with a pause of %v", received, sent, pause)
							}
						})
					})
				}
			}
		}
	}
}
