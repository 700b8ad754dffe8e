package dev.memlend.operator.injection;

import dev.memlend.protocol.Endpoint;
import java.util.List;

/**
 * What all sidecars of one installation are told.
 *
 * @param authorityPem the CA that signs the placement service's certificate
 * @param rdmaResource the device plugin's; empty for none
 */
public record SidecarSettings(
    String image,
    String pullPolicy,
    Endpoint placement,
    String authorityPem,
    List<String> pullSecrets,
    String rdmaResource) {

  /** With no pull secrets or RDMA. */
  public SidecarSettings(String image, String pullPolicy, Endpoint placement, String authorityPem) {
    this(image, pullPolicy, placement, authorityPem, List.of(), "");
  }
}
