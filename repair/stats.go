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
	// DroppedLate were never sent, for Config.MaxDelay or the latency.
	DroppedLate uint64
	// DroppedPictures counts the pictures that were left out of a transport stream. A
	// datagram that also held sound, a table or a clock reading was sent with just that.
	DroppedPictures uint64
	// Skipped went by while a Broadcast's viewer waited for its first key frame.
	Skipped uint64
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
	// Missed were given up on. In plain DCCP, they came while 8 MiB or 8,192 datagrams were unread.
	Missed uint64
	// Duplicates came again, or after they had been given up on.
	Duplicates uint64

	// The rest is zero without a latency.

	// Late came after their time, and could be read at once.
	Late uint64
	// DroppedByPeer and PicturesDroppedByPeer are the peer's SendStats.DroppedLate and
	// DroppedPictures, as last reported.
	DroppedByPeer, PicturesDroppedByPeer uint64
	// WithheldPictures came in part, or depend on one that did, on a path that is too
	// narrow. They were left out, as were the Withheld datagrams that held nothing else.
	Withheld, WithheldPictures uint64
}
