package repair

// Stats counts the application's datagrams, from the start of the connection.
type Stats struct {
	Send    SendStats
	Receive ReceiveStats
}

// SendStats describes the stream that this end sends.
type SendStats struct {
	// Datagrams and Bytes have been sent for the first time.
	Datagrams, Bytes uint64
	// Resent counts the further transmissions.
	Resent uint64
	// DroppedLate waited longer than Config.MaxDelay and were never sent.
	DroppedLate uint64
	// MissedByPeer is the peer's ReceiveStats.Missed, as last reported.
	MissedByPeer uint64
	// QueuedDatagrams and QueuedBytes wait to be sent for the first time.
	QueuedDatagrams, QueuedBytes int
	// Unread have been sent, and the peer's application is not known to have read them.
	Unread int
}

// ReceiveStats describes the stream that this end receives.
type ReceiveStats struct {
	// Datagrams and Bytes have been read by the application.
	Datagrams, Bytes uint64
	// Repaired were missing for a time, and came.
	Repaired uint64
	// Missed were given up on.
	Missed uint64
	// Duplicates came again, or after they had been given up on.
	Duplicates uint64
}
