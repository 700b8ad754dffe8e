package dev.memlend.bench;

import dev.memlend.e2e.standalone.Machine;
import dev.memlend.protocol.Endpoint;
import java.io.EOFException;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;

/** The floor of a remote hit: 64 bytes to another process and 4 KiB back, on blocking sockets. */
final class RoundTrip {
  static final String NAME = "Bare TCP round trip";

  private final ByteBuffer request = ByteBuffer.allocateDirect(64);
  private final ByteBuffer reply = ByteBuffer.allocateDirect(4096);
  private final SocketChannel channel;

  private RoundTrip(SocketChannel channel) throws IOException {
    this.channel = channel.setOption(StandardSocketOptions.TCP_NODELAY, true);
  }

  static RoundTrip start(Machine machine, String address) throws IOException {
    int port = Endpoint.parse(address).port();
    var server = machine.closeAtEnd(new Program(machine, Program.java(RoundTrip.class, "" + port)));
    server.awaitReady(() -> server.output().contains("listening"));
    return new RoundTrip(machine.closeAtEnd(SocketChannel.open(loopback(port))));
  }

  Run run() throws Exception {
    return Readers.during(Effort.RUN, 1, (_, _) -> exchange(request, reply));
  }

  private int exchange(ByteBuffer out, ByteBuffer in) throws IOException {
    channel.write(out.clear());
    return receive(in);
  }

  private int receive(ByteBuffer in) throws IOException {
    in.clear();
    while (in.hasRemaining()) {
      if (channel.read(in) < 0) {
        throw new EOFException();
      }
    }
    return in.capacity();
  }

  private static InetSocketAddress loopback(int port) {
    return new InetSocketAddress(java.net.InetAddress.getLoopbackAddress(), port);
  }

  /** The other end, which serves one connection on the given port. */
  static void main(String[] args) throws IOException {
    try (var listener = ServerSocketChannel.open().bind(loopback(Integer.parseInt(args[0])))) {
      System.out.println("listening");
      var end = new RoundTrip(listener.accept());
      end.receive(end.request);
      while (true) {
        end.exchange(end.reply, end.request);
      }
    }
  }
}
