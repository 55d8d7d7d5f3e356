package sim

import (
	"time"

	"github.com/dccpgo/dccp-go/internal/engine"
)

// tlsStepTime is how long a step of a TLS handshake takes, while packets go on arriving.
const tlsStepTime = 300 * time.Microsecond

// startTLS starts the work that the endpoint's key exchanges wait for.
func (h *Host) startTLS(e *engine.Endpoint) {
	n := h.net
	for job := e.NextTLSJob(); job != nil; job = e.NextTLSJob() {
		n.At(n.now+tlsStepTime, func() {
			job.Run()
			e.FinishTLSJob(n.clock(), job)
			if h.endpoint == e {
				h.poll()
			} else {
				h.startTLS(e)
			}
		})
	}
}

// freeTLS closes the TLS session of a connection that a crash has ended.
func (h *Host) freeTLS(c *engine.Conn) {
	if c.Encrypted() {
		h.endpoint.Poll(h.net.clock(), c, new(engine.Batch))
		h.startTLS(h.endpoint)
	}
}
