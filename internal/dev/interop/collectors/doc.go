// Package collectors tests handler/ship, and the recipe for OpenTelemetry, against
// real receivers, which the tests start on loopback.
package collectors
