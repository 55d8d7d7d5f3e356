package dccp

import "time"

// jobQueue is work that may not run under the socket's lock.
type jobQueue interface {
	hasJobLocked() bool
	// takeJobLocked returns the next job, or nil.
	takeJobLocked() func()
}

// workerPool runs a queue's jobs on goroutines that exist only while jobs wait. It runs one at a
// time, so that a flood takes one processor at most, except that a slow job no longer holds up the next.
type workerPool struct {
	socket     *socket
	queue      jobQueue
	slow       time.Duration
	maxWorkers int

	// The rest is guarded by socket.mu.

	workers int
	// newest is the only worker that takes more jobs. Its job began at since.
	newest  *worker
	since   time.Time
	overdue *time.Timer
}

type worker struct{ pool *workerPool }

// startLocked starts a worker if jobs wait, and the last worker has gone or is slow.
func (p *workerPool) startLocked() {
	if !p.queue.hasJobLocked() || p.workers == p.maxWorkers {
		return
	}
	wait := p.slow - time.Since(p.since)
	switch {
	case p.newest == nil || wait <= 0:
		p.workers++
		p.newest, p.since = &worker{p}, time.Now()
		go p.newest.run()
	case p.overdue == nil:
		p.overdue = time.AfterFunc(wait, func() {
			p.socket.mu.Lock()
			defer p.socket.mu.Unlock()
			p.overdue = nil
			p.startLocked()
		})
	}
}

func (w *worker) run() {
	for job := w.next(); job != nil; job = w.next() {
		job()
	}
}

// next returns a job, or nil when the worker is to end.
func (w *worker) next() (job func()) {
	p := w.pool
	p.socket.mu.Lock()
	defer p.socket.mu.Unlock()
	if p.newest == w {
		job, p.since = p.queue.takeJobLocked(), time.Now()
	}
	if job == nil {
		p.workers--
	}
	if job == nil && p.newest == w {
		p.newest = nil
	} else {
		p.startLocked()
	}
	return job
}
