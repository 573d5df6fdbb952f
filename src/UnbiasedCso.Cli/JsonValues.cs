global using Fields = (string Name, object? Value)[];
using System.Collections;
using System.Globalization;
using System.Text.Json;

namespace UnbiasedCso.Cli;

/// <summary>
/// Writes values as JSON, in order: sequences of named values as objects, and other sequences as arrays. NaN and
/// infinities are written as null.
/// </summary>
internal static class JsonValues
{
    public static Fields Object(params Fields fields) => fields;

    public static void Write(Utf8JsonWriter writer, object? value)
    {
        switch (value)
        {
            case double number when double.IsFinite(number):
                writer.WriteNumberValue(number);
                break;
            case null or double:
                writer.WriteNullValue();
                break;
            case string text:
                writer.WriteStringValue(text);
                break;
            case bool flag:
                writer.WriteBooleanValue(flag);
                break;
            case IEnumerable<(string, object?)> fields:
                writer.WriteStartObject();
                foreach (var (name, field) in fields)
                {
                    writer.WritePropertyName(name);
                    Write(writer, field);
                }
                writer.WriteEndObject();
                break;
            case IEnumerable items:
                writer.WriteStartArray();
                foreach (var item in items)
                    Write(writer, item);
                writer.WriteEndArray();
                break;
            default:
                writer.WriteNumberValue(Convert.ToDecimal(value, CultureInfo.InvariantCulture));
                break;
        }
    }
}
