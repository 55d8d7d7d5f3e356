package dccp

import (
	"io"
)

// Read waits for the next datagram and copies it to b. If b is too short, it
// returns a *SizeError and the datagram stays queued. When the connection has
// ended and every datagram has been read, it returns io.EOF after an orderly
// close, and otherwise the cause.
func (c *Conn) Read(b []byte) (int, error) {
	bufs := [1][]byte{b[:len(b):len(b)]}
	if _, err := c.ReadBatch(bufs[:]); err != nil {
		return 0, err
	}
	return len(bufs[0]), nil
}

// ReadBatch is Read for many datagrams, at less cost for each. It waits for the
// first only. It may use each buffer up to its capacity, and reslices the first n
// to the datagrams' lengths, so the same bufs can be passed again.
func (c *Conn) ReadBatch(bufs [][]byte) (n int, err error) {
	if len(bufs) == 0 {
		return 0, nil
	}
	c.socket.mu.Lock()
	defer c.socket.mu.Unlock()
	if err := c.awaitDatagram(); err != nil {
		return 0, err
	}
	for q := c.engine.Received(); n < len(bufs) && q.Len() > 0; n++ {
		datagram := q.Front()
		if len(datagram) > cap(bufs[n]) {
			if n == 0 {
				err = c.opErrorLocked("read", &SizeError{Size: len(datagram), Limit: cap(bufs[0]), reading: true})
			}
			break
		}
		bufs[n] = bufs[n][:len(datagram)]
		copy(bufs[n], datagram)
		q.Pop()
	}
	return n, err
}

func (c *Conn) awaitDatagram() error {
	for {
		switch ended := c.phase >= phaseFlushing; {
		case c.reading.err != nil:
			return c.opErrorLocked("read", c.reading.err)
		case c.engine.Received().Len() > 0:
			return nil
		case ended && c.err != nil:
			return c.opErrorLocked("read", c.err)
		case ended || c.engine.Exhausted() && !c.engine.Ended():
			return io.EOF
		}
		c.socket.turn.giveBackLocked(c)
		c.reading.Wait()
	}
}
