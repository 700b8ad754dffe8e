package dev.memlend.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.protocol.Absence;
import dev.memlend.protocol.BulkMiss;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.Handshake;
import dev.memlend.protocol.Hint;
import dev.memlend.protocol.Opcode;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.Secret;
import dev.memlend.protocol.Status;
import dev.memlend.protocol.Token;
import dev.memlend.protocol.ValueRange;
import dev.memlend.protocol.VerifyingKey;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;

/** An agent on loopback that speaks the real protocol, and misbehaves when told to. */
final class ScriptedAgent implements AutoCloseable {
  enum Behaviour {
    NORMAL,
    /** Accepts connections and answers nothing. */
    HUNG,
    /** Hangs up on every connection. */
    DEAD,
    /** Shakes hands, but answers no request. */
    HUNG_AFTER_HANDSHAKE,
    /** Sends half of each value and hangs up. */
    CUTS_OFF,
    /** Answers requests with noise. */
    BABBLES,
    /** Holds its answers to puts until the behaviour changes. */
    STALLS_PUTS,
    REFUSES_PUTS
  }

  interface StatusRule {
    int statusFor(int hints, PageKey key, int status);
  }

  final String name;

  final AtomicInteger accepted = new AtomicInteger();
  final AtomicLong servedBytes = new AtomicLong();
  final Map<Socket, Token> sessions = new ConcurrentHashMap<>();
  volatile Behaviour behaviour = Behaviour.NORMAL;
  volatile long capacityBytes = 1L << 30;
  volatile boolean sharesFills;
  volatile Runnable beforeGet = () -> {};

  /** Turns a get's hints, key and plain status into the status to send. */
  volatile StatusRule statusRule = (_, _, status) -> status;

  final List<PageKey> asked = Collections.synchronizedList(new ArrayList<>());

  private final VerifyingKey issuer;
  private final Map<ClaimId, Map<PageKey, byte[]>> claims = new ConcurrentHashMap<>();
  private final Set<Socket> sockets = ConcurrentHashMap.newKeySet();
  private final ServerSocket server = new ServerSocket(0, 200, InetAddress.getLoopbackAddress());

  ScriptedAgent(String name, VerifyingKey issuer) throws IOException {
    this.name = name;
    this.issuer = issuer;
    Thread.ofPlatform().daemon().start(this::acceptAll);
  }

  Placement.Agent placed() {
    return new Placement.Agent(name, new Endpoint("127.0.0.1", server.getLocalPort()), 1);
  }

  Map<PageKey, byte[]> pages(ClaimId claim) {
    return claims.computeIfAbsent(claim, _ -> new ConcurrentHashMap<>());
  }

  int connections() {
    return sockets.size();
  }

  void dropConnections() throws IOException {
    for (var socket : sockets) {
      socket.close();
    }
  }

  @Override
  public void close() throws IOException {
    behaviour = Behaviour.DEAD;
    server.close();
    dropConnections();
  }

  private void acceptAll() {
    try {
      while (true) {
        var socket = server.accept();
        sockets.add(socket);
        accepted.incrementAndGet();
        Thread.ofPlatform().daemon().start(() -> serve(socket));
      }
    } catch (IOException closed) {
      // The test is over.
    }
  }

  private void serve(Socket socket) {
    byte[] challenge = Arrays.copyOf(Secret.generate().toBytes(), Handshake.CHALLENGE_BYTES);
    try (socket) {
      socket.setTcpNoDelay(true);
      var in = new DataInputStream(socket.getInputStream());
      while (behaviour != Behaviour.DEAD) {
        var request = FrameHeader.read(read(in, FrameHeader.BYTES));
        var body = read(in, request.bodyLength());
        boolean handshake = request.opcode() <= Opcode.AUTH;
        if (behaviour == Behaviour.HUNG
            || (behaviour == Behaviour.HUNG_AFTER_HANDSHAKE && !handshake)) {
          in.skipNBytes(Long.MAX_VALUE);
        }
        byte[] reply = answer(socket, request, body, challenge);
        if (!handshake && behaviour == Behaviour.BABBLES) {
          new Random(request.requestId()).nextBytes(reply);
        }
        if (behaviour == Behaviour.CUTS_OFF && reply.length > 100) {
          socket.getOutputStream().write(reply, 0, reply.length / 2);
          return;
        }
        if (behaviour != Behaviour.DEAD) {
          socket.getOutputStream().write(reply);
        }
      }
    } catch (IOException hungUp) {
      // Either side may close a connection.
    } finally {
      sessions.remove(socket);
      sockets.remove(socket);
    }
  }

  private byte[] answer(Socket socket, FrameHeader request, ByteBuffer body, byte[] challenge)
      throws IOException {
    if (request.opcode() == Opcode.HELLO) {
      Handshake.readHello(body);
      return frame(request, Status.OK, Handshake.helloReply(challenge));
    }
    if (request.opcode() == Opcode.AUTH) {
      var proven = Handshake.readAuth(body, challenge).orElseThrow();
      if (!proven.token().isSignedBy(issuer) || !proven.agentName().equals(name)) {
        return frame(request, Status.DENIED, "unknown issuer".getBytes(UTF_8));
      }
      sessions.put(socket, proven.token());
      return frame(request, Status.OK);
    }
    var pages = pages(sessions.get(socket).claim());
    return request.opcode() == Opcode.PUT ? put(pages, request, body) : get(pages, request, body);
  }

  private byte[] put(Map<PageKey, byte[]> pages, FrameHeader request, ByteBuffer body) {

    while (behaviour == Behaviour.STALLS_PUTS) {
      LockSupport.parkNanos(1_000_000);
    }
    if (behaviour == Behaviour.REFUSES_PUTS) {
      return frame(request, Status.NO_ROOM);
    }
    byte[] value = new byte[body.remaining() - PageKey.BYTES];
    body.get(PageKey.BYTES, value);
    pages.put(PageKey.read(body), value);
    return frame(request, Status.OK);
  }

  private byte[] get(Map<PageKey, byte[]> pages, FrameHeader request, ByteBuffer body)
      throws IOException {

    beforeGet.run();
    var range = ValueRange.read(body);
    asked.add(range.key());
    byte[] value =
        request.opcode() == Opcode.TAKE ? pages.remove(range.key()) : pages.get(range.key());
    int status =
        statusRule.statusFor(
            request.status(), range.key(), value == null ? Status.MISS : Status.OK);
    if (status == Status.MISS && (request.status() & Hint.BULK) != 0) {
      var miss = ByteBuffer.allocate(BulkMiss.BYTES);
      new BulkMiss(capacityBytes, sharesFills).write(miss);
      return frame(request, status, miss.array());
    }
    if (status == Status.MISS && (request.status() & Hint.SAY_WHY) != 0) {
      return frame(request, status, Absence.COLD.code());
    }
    if (status != Status.OK && status != Status.HOT) {
      return frame(request, status);
    }
    var selected = new ByteArrayOutputStream();
    selected.write(value, 0, Math.min(range.headLength(), value.length));
    int offset = Math.min(range.offset(), value.length);
    selected.write(value, offset, Math.min(range.length(), value.length - offset));
    servedBytes.addAndGet(selected.size());
    return frame(request, status, selected.toByteArray());
  }

  private static byte[] frame(FrameHeader request, int status, byte... body) {
    var frame = ByteBuffer.allocate(FrameHeader.BYTES + body.length);
    request.reply(status, body.length).write(frame);
    return frame.put(body).array();
  }

  private static ByteBuffer read(DataInputStream in, int length) throws IOException {
    byte[] bytes = new byte[length];
    in.readFully(bytes);
    return ByteBuffer.wrap(bytes);
  }
}
