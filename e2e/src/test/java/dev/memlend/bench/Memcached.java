package dev.memlend.bench;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.standalone.Machine;
import dev.memlend.protocol.Endpoint;
import java.io.EOFException;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.util.List;

/**
 * One blocking connection to memcached, as lean as can be: keys and values have fixed lengths, so a
 * reply needs no parsing, and a get allocates nothing.
 */
final class Memcached implements AutoCloseable {
  static final int MOST_KEYS = 32;

  private static final int KEY_DIGITS = 12;
  private static final byte[] GET = "get".getBytes(US_ASCII);
  private static final String END = "END\r\n";

  private final SocketChannel channel;
  private final int valueBytes;
  private final int headBytes;
  private final int itemBytes;
  private final ByteBuffer request = ByteBuffer.allocateDirect(1024);
  private final ByteBuffer reply;
  private final MemorySegment replyMemory;

  Memcached(Endpoint server, int valueBytes) throws IOException {
    channel = SocketChannel.open(new InetSocketAddress(server.host(), server.port()));
    channel.setOption(StandardSocketOptions.TCP_NODELAY, true);
    this.valueBytes = valueBytes;
    headBytes = "VALUE  0 %d\r\n".formatted(valueBytes).length() + KEY_DIGITS;
    itemBytes = headBytes + valueBytes + 2;
    reply = ByteBuffer.allocateDirect(itemBytes + END.length());
    replyMemory = MemorySegment.ofBuffer(reply);
  }

  /** Starts a server that evicts nothing while it has under a gibibyte. */
  static Endpoint start(Machine machine) throws IOException {
    var at = Endpoint.parse(machine.freeAddress());

    int cores = Runtime.getRuntime().availableProcessors();
    var words =
        List.of(
            "memcached",
            "--user=root",
            "--memory-limit=1024",
            "--threads=" + cores,
            "--listen=" + at.host(),
            "--port=" + at.port());
    machine
        .closeAtEnd(new Program(machine, words))
        .awaitReady(
            () -> {
              new Memcached(at, 1).close();
              return true;
            });
    return at;
  }

  void set(long key, MemorySegment value) throws IOException {
    request.clear().put("set".getBytes(US_ASCII));
    putKey(key);
    request.put(" 0 0 %d\r\n".formatted(valueBytes).getBytes(US_ASCII)).flip();
    channel.write(new ByteBuffer[] {request, value.asByteBuffer(), US_ASCII.encode("\r\n")});
    receive("STORED\r\n".length());
    assertThat(US_ASCII.decode(reply.flip()).toString()).isEqualTo("STORED\r\n");
  }

  /** Fills {@code into} with the values of consecutive keys, asked for in one request. */
  long get(long firstKey, MemorySegment into) throws IOException {
    long count = into.byteSize() / valueBytes;
    request.clear().put(GET);
    for (long key = firstKey; key < firstKey + count; key++) {
      putKey(key);
    }
    channel.write(request.put((byte) '\r').put((byte) '\n').flip());
    for (long item = 0; item < count; item++) {
      receive(itemBytes + (item == count - 1 ? END.length() : 0));
      MemorySegment.copy(replyMemory, headBytes, into, item * valueBytes, valueBytes);
    }
    return into.byteSize();
  }

  private void putKey(long key) {
    request.put((byte) ' ');
    long rest = key * 100_000 + valueBytes;
    for (int digit = 0; digit < KEY_DIGITS; digit++, rest /= 10) {
      request.put((byte) ('0' + rest % 10));
    }
  }

  private void receive(int bytes) throws IOException {
    reply.clear().limit(bytes);
    while (reply.hasRemaining()) {
      if (channel.read(reply) < 0 || reply.get(0) == 'E') {
        throw new EOFException("memcached has ended, or lacks a key");
      }
    }
  }

  @Override
  public void close() throws IOException {
    channel.close();
  }
}
