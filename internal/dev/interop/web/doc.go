// Package web tests the HTTP parts against real counterparts: Chromium, WebSocket
// libraries and OpenTelemetry. It has no code but its tests.
package web
