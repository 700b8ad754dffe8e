package dev.memlend.mount.handoff;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.UnixSocket;
import dev.memlend.mount.FuseDevice;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Path;
import java.time.Duration;

/** Messages over a socket. Any thread may send, and one may receive. */
public final class Channel implements AutoCloseable {
  private static final Duration TIMEOUT = Duration.ofSeconds(10);
  private static final byte[] NO_PAYLOAD = {};

  private final UnixSocket socket;
  private final MemorySegment outgoing = Arena.ofAuto().allocate(Message.HEADER_BYTES, 8);
  private final MemorySegment incoming = Arena.ofAuto().allocate(Message.HEADER_BYTES, 8);
  private byte[] payload = NO_PAYLOAD;
  private boolean peerIsStuck;
  private boolean closed;

  public Channel(UnixSocket socket) throws ErrnoException {
    this.socket = socket;
    socket.setTimeout(TIMEOUT);
  }

  /** Where a volume's socket is, in its pod's hand-off folder. */
  public static Path socketOf(Path folder, String volume) {
    return folder.resolve(volume + ".sock");
  }

  public int peerPid() throws ErrnoException {
    return socket.peerPid();
  }

  /** Whether that failure ends the conversation. Others, such as EMFILE, are this side's own. */
  public static boolean isBrokenBy(ErrnoException e) {
    // EAGAIN is a peer that has neither read nor written for too long.
    return e.is(Errno.ECONNRESET) || e.is(Errno.EPIPE) || e.is(Errno.EPROTO) || e.is(Errno.EAGAIN);
  }

  public int fd() {
    return socket.fd();
  }

  /**
   * A message with no payload goes whole or not at all. After one has timed out, none waits until
   * the peer reads again.
   */
  public synchronized void send(Message message) throws ErrnoException {
    sendHeader(message, 0);
  }

  public synchronized void send(Message message, byte[] bytes) throws ErrnoException {
    sendHeader(message, bytes.length);
    try (var arena = Arena.ofConfined()) {
      for (var rest = arena.allocateFrom(JAVA_BYTE, bytes); rest.byteSize() > 0; ) {
        rest = rest.asSlice(socket.send(rest, UnixSocket.NO_DESCRIPTOR));
      }
    }
  }

  /** Fails with ECONNRESET once the peer has gone. The caller owns the message's descriptor. */
  public Message receive() throws ErrnoException {
    var head = socket.receive(incoming);
    var message =
        new Message(
            incoming.get(JAVA_INT, 0),
            incoming.get(JAVA_LONG, 8),
            incoming.get(JAVA_LONG, 16),
            incoming.get(JAVA_LONG, 24),
            head.descriptor());
    int length = incoming.get(JAVA_INT, 4);
    try {
      if (head.length() != Message.HEADER_BYTES
          || length < 0
          || length > FuseDevice.REQUEST_BYTES) {
        throw new ErrnoException(head.length() == 0 ? Errno.ECONNRESET : Errno.EPROTO);
      }
      payload = length == 0 ? NO_PAYLOAD : receivePayload(length);
      return message;
    } catch (ErrnoException e) {
      message.discard();
      throw e;
    }
  }

  /** That of the message last received. */
  public byte[] payload() {
    return payload;
  }

  private byte[] receivePayload(int length) throws ErrnoException {
    try (var arena = Arena.ofConfined()) {
      var bytes = arena.allocate(length);
      for (int done = 0; done < length; ) {
        int count = Io.read(socket.fd(), bytes.asSlice(done));
        if (count == 0) {
          throw new ErrnoException(Errno.ECONNRESET);
        }
        done += count;
      }
      return bytes.toArray(JAVA_BYTE);
    }
  }

  private void sendHeader(Message message, int payloadLength) throws ErrnoException {
    if (closed) {
      throw new ErrnoException(Errno.ENOTCONN);
    }
    outgoing.set(JAVA_INT, 0, message.type());
    outgoing.set(JAVA_INT, 4, payloadLength);
    outgoing.set(JAVA_LONG, 8, message.first());
    outgoing.set(JAVA_LONG, 16, message.second());
    outgoing.set(JAVA_LONG, 24, message.third());
    if (peerIsStuck) {
      socket.sendNow(outgoing, message.descriptor());
    } else {
      peerIsStuck = true;
      socket.send(outgoing, message.descriptor());
    }
    peerIsStuck = false;
  }

  @Override
  public void close() {
    socket.shutDown();
    synchronized (this) {
      closed = true;
      socket.close();
    }
  }
}
