package dev.memlend.e2e.wire;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.MalformedException;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Relays connections to an agent, and keeps all that passes in either direction. */
final class Tap implements AutoCloseable {
  private final ServerSocket listener;
  private final List<ByteArrayOutputStream> requests = new CopyOnWriteArrayList<>();
  private final List<ByteArrayOutputStream> replies = new CopyOnWriteArrayList<>();

  record Frame(FrameHeader header, ByteBuffer body) {}

  Tap(Endpoint agent) throws IOException {
    listener = new ServerSocket(0, 64, InetAddress.ofLiteral("127.0.0.1"));
    Thread.startVirtualThread(() -> acceptAll(agent));
  }

  Endpoint endpoint() {
    return new Endpoint("127.0.0.1", listener.getLocalPort());
  }

  /** One character for each byte. */
  String everything() {
    return Stream.concat(requests.stream(), replies.stream())
        .map(bytes -> bytes.toString(ISO_8859_1))
        .collect(Collectors.joining());
  }

  /** The whole requests of this kind, from all connections. */
  List<Frame> requests(int opcode) throws MalformedException {
    var frames = new ArrayList<Frame>();
    for (var connection : requests) {
      for (var in = ByteBuffer.wrap(connection.toByteArray());
          in.remaining() >= FrameHeader.BYTES; ) {
        var header = FrameHeader.read(in);
        int length = Math.min(header.bodyLength(), in.remaining());
        if (header.opcode() == opcode && length == header.bodyLength()) {
          frames.add(new Frame(header, in.slice(in.position(), length)));
        }
        in.position(in.position() + length);
      }
    }
    return frames;
  }

  private void acceptAll(Endpoint agent) {
    try {
      while (true) {
        var client = listener.accept();
        var server = new Socket(agent.host(), agent.port());
        Thread.startVirtualThread(() -> relay(client, server, requests));
        Thread.startVirtualThread(() -> relay(server, client, replies));
      }
    } catch (IOException _) {
      // The tap has been closed.
    }
  }

  private static void relay(Socket from, Socket to, List<ByteArrayOutputStream> records) {
    var record = new ByteArrayOutputStream();
    records.add(record);
    try (from;
        to;
        OutputStream out = to.getOutputStream()) {
      to.setTcpNoDelay(true);
      byte[] buffer = new byte[1 << 16];
      for (int count; (count = from.getInputStream().read(buffer)) > 0; ) {
        record.write(buffer, 0, count);
        out.write(buffer, 0, count);
      }
    } catch (IOException _) {
      // One side has hung up, and now the other sees it.
    }
  }

  @Override
  public void close() throws IOException {
    listener.close();
  }
}
