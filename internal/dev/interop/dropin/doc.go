// Package dropin tests slogway under other people's code that logs, and inside and
// around other people's handlers.
package dropin
