"""`notewire devices`."""


def devices() -> None:
    """List the audio inputs. `serve --input` takes a name, a part of one, or a number."""
    from notewire.io.audio.devices import list_devices

    found = list_devices()
    if not found:
        print("There are no audio inputs. `notewire serve --demo` needs none.")
        return
    rows = [("number", "name", "channels", "rate", "audio system", "")]
    rows += [(str(d.number), d.name, str(d.channels), f"{d.rate} Hz", d.api, "default" * d.default) for d in found]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
