// structured-headers takes this type from the DOM's library.
type BufferSource = ArrayBufferView | ArrayBuffer
