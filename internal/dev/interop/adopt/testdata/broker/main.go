// Broker publishes one message through an MQTT broker with two hooks, and no listener.
package main

import (
	"log"

	mqtt "github.com/mochi-mqtt/server/v2"
	"github.com/mochi-mqtt/server/v2/hooks/auth"
	"github.com/mochi-mqtt/server/v2/hooks/debug"
)

func main() {
	server := mqtt.New(&mqtt.Options{InlineClient: true})
	for _, err := range []error{
		server.AddHook(new(auth.AllowHook), nil),
		server.AddHook(new(debug.Hook), &debug.Options{}),
		server.Serve(),
		server.Publish("greetings", []byte("hello"), true, 0),
		server.Close(),
	} {
		if err != nil {
			log.Fatal(err)
		}
	}
}
