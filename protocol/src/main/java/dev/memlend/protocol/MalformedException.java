package dev.memlend.protocol;

import java.io.IOException;

/** The peer sent something that the protocol does not allow. */
public final class MalformedException extends IOException {
  private static final long serialVersionUID = 1;

  public MalformedException(String message) {
    super(message);
  }
}
