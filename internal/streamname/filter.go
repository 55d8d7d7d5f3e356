package streamname

import "github.com/dccpgo/dccp-go/dccp"

// Filter is a connection whose call has been accepted, at either end. Its ReadBatch
// leaves out the repeats of the call and of the answer, which may come at any time.
type Filter struct{ *dccp.Conn }

// ReadBatch is that of dccp.Conn, but may change the order of the buffers.
func (f Filter) ReadBatch(bufs [][]byte) (kept int, err error) {
	for kept == 0 && err == nil && len(bufs) > 0 {
		var n int
		n, err = f.Conn.ReadBatch(bufs)
		for i := range n {
			if m, ok := Parse(bufs[i]); !ok {
				bufs[kept], bufs[i] = bufs[i], bufs[kept]
				kept++
			} else if m.Kind.IsCall() {
				f.answerAgain()
			}
		}
	}
	return kept, err
}

// answerAgain adds nothing to a queue, so it never waits. Any datagram is as good as an answer.
func (f Filter) answerAgain() {
	if f.Stats().Send.QueuedDatagrams == 0 {
		_, _ = f.Write(Message{Kind: Accepted}.Encode()) // the next read reports a failure
	}
}
