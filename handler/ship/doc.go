// Package ship delivers records to collectors on other machines.
//
// Importing it registers these schemes for LOG_OUTPUT. [New] takes the same URLs.
//
//	http://, https://                batches as JSON lines, a JSON array, or the client batch format
//	splunk+https://TOKEN@host:8088   events for Splunk's HTTP Event Collector; also splunk+http://
//	tcp://host:port, tls://host:port JSON lines on one connection
//	smtp://, smtps://                a digest of errors by mail
//
// [NewFunc] leaves the delivery of a batch to a function.
//
// # Delivery
//
// A [Handler] is a worker.Handler with the network beneath it. A log call only
// queues its record, so a receiver that is down does not slow the program: the
// queue fills, and then records are dropped, counted and announced. Only the
// caller of a FATAL record waits, with a time limit.
//
// Batches are sent one at a time, in order. After a temporary failure, such as a
// refused connection or the status 408, 429 or 5xx, a batch is retried until it is
// delivered or the Handler gives up at Close. So HTTP, mail and functions deliver at
// least once: a batch whose answer was lost arrives twice. TCP and TLS have no answers,
// and there a record counts as written once the kernel has it.
//
// A permanent failure loses records, and goes to OnError with their number. A batch
// that is refused as malformed or too large is sent again in parts, so that only the
// records at fault are lost.
//
// # The spool
//
// With spool=DIR in the URL, or [Options.Spool], records are written to files in that
// folder and sent from there. They then outlast a long outage, a restart and SIGKILL, up
// to a limit on the folder's size.
//
// # Secrets
//
// Errors name a receiver by its scheme, host and port alone, and tokens and passwords
// are redacted from whatever a receiver answers. No redirect is followed to another
// host. Certificates are verified unless the URL says insecure=true.
//
// # Clients that log
//
// An instrumented HTTP client, or a function, may log to the Handler that calls it.
// Those records are shipped too, but the Handler does not let them cause an endless
// chain of requests.
package ship
