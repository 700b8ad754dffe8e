package dev.memlend.operator.injection;

import dev.memlend.protocol.Endpoint;
import java.util.List;

/**
 * What all sidecars of one installation are told.
 *
 * @param authorityPem the CA that signs the placement service's certificate
 */
public record SidecarSettings(
    String image,
    String pullPolicy,
    Endpoint placement,
    String authorityPem,
    List<String> pullSecrets) {

  /** With no pull secrets. */
  public SidecarSettings(String image, String pullPolicy, Endpoint placement, String authorityPem) {
    this(image, pullPolicy, placement, authorityPem, List.of());
  }
}
