package dev.memlend.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.Handshake;
import dev.memlend.protocol.MalformedException;
import dev.memlend.protocol.Opcode;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.Status;
import dev.memlend.protocol.ValueRange;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.ByteBuffer;
import java.util.BitSet;
import java.util.List;

/** The wire protocol over TCP, with requests pipelined. */
final class TcpConnection implements Transport.Connection {
  private static final int OUT_BYTES = MAX_BATCH * (FrameHeader.BYTES + ValueRange.BYTES);
  private static final int IN_BYTES = 2 * FrameHeader.MAX_VALUE_BYTES;
  private static final int MAX_REASON_BYTES = 200;

  private final TimedSocket socket;
  private final Arena arena = Arena.ofShared();
  private final ByteBuffer out = arena.allocate(OUT_BYTES).asByteBuffer();
  private final ByteBuffer in = arena.allocate(IN_BYTES, 64).asByteBuffer().limit(0);
  private long requests;
  private long replies;

  private TcpConnection(TimedSocket socket) {
    this.socket = socket;
  }

  static TcpConnection open(
      Placement.Agent agent, Credentials credentials, WaitBudget budget, Runnable onGreeting)
      throws IOException {
    var connection = new TcpConnection(new TimedSocket());
    try {
      connection.socket.connect(agent.endpoint(), budget);
      var greeting = connection.call(Opcode.HELLO, Handshake.hello(), budget);
      byte[] challenge = Handshake.readHelloReply(greeting);
      onGreeting.run();
      connection.call(
          Opcode.AUTH,
          Handshake.auth(credentials.token(), credentials.holder(), challenge, agent.name()),
          budget);
      return connection;
    } catch (IOException | RuntimeException e) {
      connection.close();
      throw e;
    }
  }

  @Override
  public void ask(ValueRange range, boolean take) {
    FrameHeader.request(take ? Opcode.TAKE : Opcode.GET, requests++, ValueRange.BYTES).write(out);
    range.write(out);
  }

  @Override
  public void flush(WaitBudget budget) throws IOException {
    socket.write(out.flip(), budget);
    out.clear();
  }

  @Override
  public int receive(byte[] into, WaitBudget budget) throws IOException {
    var reply = readHeader(budget);
    if (reply.bodyLength() > into.length) {
      throw new MalformedException("it sent a value of " + reply.bodyLength() + " bytes");
    }
    readFully(into, reply.bodyLength(), budget);
    return reply.status() == Status.OK ? reply.bodyLength() : MISS;
  }

  @Override
  public BitSet put(List<Transport.Put> puts, WaitBudget budget) throws IOException {
    var pieces = new ByteBuffer[2 * puts.size()];
    for (int i = 0; i < puts.size(); i++) {
      var put = puts.get(i);
      int start = out.position();
      FrameHeader.request(Opcode.PUT, requests++, PageKey.BYTES + put.value().remaining())
          .write(out);
      put.key().write(out);
      pieces[2 * i] = out.slice(start, out.position() - start);
      pieces[2 * i + 1] = put.value().duplicate();
    }
    socket.write(pieces, budget);
    out.clear();
    var stored = new BitSet();
    for (int i = 0; i < puts.size(); i++) {
      var reply = readHeader(budget);
      readBody(reply, budget);
      stored.set(i, reply.status() == Status.OK);
    }
    return stored;
  }

  @Override
  public void close() {
    socket.close();
    arena.close();
  }

  private ByteBuffer call(int opcode, byte[] body, WaitBudget budget) throws IOException {
    FrameHeader.request(opcode, requests++, body.length).write(out);
    out.put(body);
    flush(budget);
    var reply = readHeader(budget);
    if (reply.status() != Status.OK) {
      throw refusal(reply, budget);
    }
    return ByteBuffer.wrap(readBody(reply, budget));
  }

  private FrameHeader readHeader(WaitBudget budget) throws IOException {
    while (in.remaining() < FrameHeader.BYTES) {
      refill(budget);
    }
    var reply = FrameHeader.read(in);
    if (reply.status() == Status.DENIED || reply.status() == Status.MALFORMED) {
      throw refusal(reply, budget);
    }
    if (reply.requestId() != replies++) {
      throw new MalformedException("it answered out of order");
    }
    return reply;
  }

  private IOException refusal(FrameHeader reply, WaitBudget budget) throws IOException {
    byte[] body = readBody(reply, budget);
    String reason = new String(body, 0, Math.min(body.length, MAX_REASON_BYTES), UTF_8);
    return new IOException("it refused: " + reason.replaceAll("\\p{Cc}", " "));
  }

  private byte[] readBody(FrameHeader reply, WaitBudget budget) throws IOException {
    byte[] body = new byte[reply.bodyLength()];
    readFully(body, body.length, budget);
    return body;
  }

  private void readFully(byte[] into, int length, WaitBudget budget) throws IOException {
    for (int done = 0; done < length; ) {
      if (!in.hasRemaining()) {
        refill(budget);
      }
      int count = Math.min(in.remaining(), length - done);
      in.get(into, done, count);
      done += count;
    }
  }

  private void refill(WaitBudget budget) throws IOException {
    socket.readSome(in.compact(), budget);
    in.flip();
  }
}
