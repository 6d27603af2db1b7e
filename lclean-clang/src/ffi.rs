//! A safe view of the part of libclang that the importer needs. Cursors and types borrow their unit.
// The constants of clang-sys keep their C names.
#![allow(non_upper_case_globals)]

use std::ffi::{CStr, CString, c_ulong};
use std::marker::PhantomData;
use std::ptr::null_mut;

use anyhow::{Result, anyhow, ensure};
use clang_sys::*;
use lclean_core::tree::Span;

const INSTALL: &str =
    "install libclang 17 or later (on Debian: apt-get install libclang-19-dev), or set LIBCLANG_PATH to its folder";

/// Proof that libclang is loaded on this thread.
pub struct Clang {
    index: CXIndex,
}

pub struct ParsedUnit<'c> {
    raw: CXTranslationUnit,
    clang: PhantomData<&'c Clang>,
}

#[derive(Clone, Copy)]
pub struct Cursor<'u> {
    raw: CXCursor,
    unit: PhantomData<&'u ()>,
}

/// Always a canonical type.
#[derive(Clone, Copy)]
pub struct Ty<'u> {
    raw: CXType,
    unit: PhantomData<&'u ()>,
}

pub enum Constant {
    Integer(u64),
    Float(f64),
}

// SAFETY, throughout: a `Clang` shows that the functions are loaded, and the lifetimes keep each unit alive for as
// long as its cursors and types. The raw pointers inside keep all of them on one thread.

impl Clang {
    pub fn load() -> Result<Clang> {
        load().map_err(|_| anyhow!("libclang was not found; {INSTALL}"))?;
        ensure!(
            clang_getCursorBinaryOperatorKind::is_loaded(),
            "{} is too old; {INSTALL}",
            string(unsafe { clang_getClangVersion() })
        );
        Ok(Clang { index: unsafe { clang_createIndex(0, 0) } })
    }

    pub fn version(&self) -> String {
        let path = get_library().map(|library| library.path().display().to_string()).unwrap_or_default();
        format!("{} ({path})", string(unsafe { clang_getClangVersion() }))
    }

    pub fn parse(&self, text: &[u8], arguments: &[String]) -> Result<ParsedUnit<'_>> {
        let owned: Vec<CString> =
            arguments.iter().map(|argument| CString::new(argument.as_str())).collect::<Result<_, _>>()?;
        let pointers: Vec<_> = owned.iter().map(|argument| argument.as_ptr()).collect();
        let name = c"lclean-unit.c".as_ptr();
        let mut file = CXUnsavedFile { Filename: name, Contents: text.as_ptr().cast(), Length: text.len() as c_ulong };
        let (mut raw, count) = (null_mut(), pointers.len() as i32);
        let code = unsafe {
            clang_parseTranslationUnit2(
                self.index,
                name,
                pointers.as_ptr(),
                count,
                &mut file,
                1,
                CXTranslationUnit_KeepGoing,
                &mut raw,
            )
        };
        ensure!(
            code == CXError_Success && !raw.is_null(),
            "libclang does not support the compiler's target or flags; exclude the file in lclean.toml"
        );
        Ok(ParsedUnit { raw, clang: PhantomData })
    }
}

impl ParsedUnit<'_> {
    pub fn root(&self) -> Cursor<'_> {
        Cursor::new(unsafe { clang_getTranslationUnitCursor(self.raw) })
    }

    /// Each error with its byte offset, which is 0 if it is about the command line.
    pub fn errors(&self) -> Vec<(u32, String)> {
        // The set is built once, whereas `clang_getDiagnostic` takes linear time.
        let set = unsafe { clang_getDiagnosticSetFromTU(self.raw) };
        let errors = (0..unsafe { clang_getNumDiagnosticsInSet(set) }).filter_map(|index| unsafe {
            let diagnostic = clang_getDiagnosticInSet(set, index);
            let is_error = clang_getDiagnosticSeverity(diagnostic) >= CXDiagnostic_Error;
            is_error.then(|| {
                (offset(clang_getDiagnosticLocation(diagnostic)), string(clang_getDiagnosticSpelling(diagnostic)))
            })
        });
        errors.collect()
    }
}

impl Drop for ParsedUnit<'_> {
    fn drop(&mut self) {
        unsafe { clang_disposeTranslationUnit(self.raw) }
    }
}

macro_rules! getters {
    ($($name:ident -> $result:ty = |$raw:ident| $body:expr;)*) => {$(
        pub fn $name(self) -> $result {
            let $raw = self.raw;
            unsafe { $body }
        }
    )*};
}

impl<'u> Cursor<'u> {
    fn new(raw: CXCursor) -> Self {
        Cursor { raw, unit: PhantomData }
    }

    pub fn kind(self) -> CXCursorKind {
        self.raw.kind
    }

    /// Tells one declaration from all others.
    pub fn identity(self) -> usize {
        self.raw.data[0] as usize
    }

    getters! {
        name -> String = |raw| string(clang_getCursorSpelling(raw));
        symbol -> String = |raw| string(clang_Cursor_getMangling(raw));
        ty -> Ty<'u> = |raw| Ty::new(clang_getCursorType(raw));
        enumerator_value -> u64 = |raw| clang_getEnumConstantDeclValue(raw) as u64;
        result_type -> Ty<'u> = |raw| Ty::new(clang_getCursorResultType(raw));
        integer_type -> Ty<'u> = |raw| Ty::new(clang_getEnumDeclIntegerType(raw));
        referenced -> Cursor<'u> = |raw| Cursor::new(clang_getCursorReferenced(raw));
        location -> u32 = |raw| offset(clang_getCursorLocation(raw));
        is_expression -> bool = |raw| clang_isExpression(raw.kind) != 0;
        is_attribute -> bool = |raw| clang_isAttribute(raw.kind) != 0;
        is_definition -> bool = |raw| clang_isCursorDefinition(raw) != 0;
        is_thread_local -> bool = |raw| clang_getCursorTLSKind(raw) != CXTLS_None;
        is_at_file_scope -> bool = |raw| clang_getCursorSemanticParent(raw).kind == CXCursor_TranslationUnit;
        is_invalid -> bool = |raw| clang_isInvalidDeclaration(raw) != 0;
        is_anonymous_member -> bool = |raw| clang_Cursor_isAnonymousRecordDecl(raw) != 0;
        is_inline -> bool = |raw| clang_Cursor_isFunctionInlined(raw) != 0;
        is_external -> bool = |raw| clang_getCursorLinkage(raw) == CXLinkage_External;
        has_linkage -> bool = |raw| clang_getCursorLinkage(raw) > CXLinkage_NoLinkage;
        has_static_storage -> bool = |raw| clang_Cursor_hasVarDeclGlobalStorage(raw) == 1;
        is_extern -> bool = |raw| clang_Cursor_hasVarDeclExternalStorage(raw) == 1;
        binary_operator -> CXBinaryOperatorKind = |raw| clang_getCursorBinaryOperatorKind(raw);
        unary_operator -> CXUnaryOperatorKind = |raw| clang_getCursorUnaryOperatorKind(raw);
        declared_alignment -> Option<u32> = |raw| clang_Type_getAlignOf(clang_getCursorType(raw)).try_into().ok();
        parent -> Cursor<'u> = |raw| Cursor::new(clang_getCursorSemanticParent(raw));
        bit_offset -> Option<u64> = |raw| clang_Cursor_getOffsetOfField(raw).try_into().ok();
        bit_width -> Option<u8> = |raw| clang_getFieldDeclBitWidth(raw).try_into().ok();
        initialiser -> Option<Cursor<'u>> = |raw| Some(Cursor::new(clang_Cursor_getVarDeclInitializer(raw))).filter(|found| found.is_expression());
        parameters -> Vec<Cursor<'u>> = |raw| (0..clang_Cursor_getNumArguments(raw)).map(|index| Cursor::new(clang_Cursor_getArgument(raw, index as u32))).collect();
    }

    pub fn bytes(self) -> Span {
        unsafe {
            let range = clang_getCursorExtent(self.raw);
            Span { start: offset(clang_getRangeStart(range)), end: offset(clang_getRangeEnd(range)) }
        }
    }

    pub fn children(self) -> Vec<Cursor<'u>> {
        self.collect::<CXChildVisit_Continue>()
    }

    pub fn descendants(self) -> Vec<Cursor<'u>> {
        self.collect::<CXChildVisit_Recurse>()
    }

    /// The descendants, and then the cursor itself.
    pub fn subtree(self) -> impl Iterator<Item = Cursor<'u>> {
        self.descendants().into_iter().chain([self])
    }

    /// libclang has no kind for an implicit conversion, but it has the extent of its operand.
    pub fn without_conversions(self) -> Cursor<'u> {
        match self.children()[..] {
            [inner] if self.kind() == CXCursor_UnexposedExpr && inner.bytes() == self.bytes() => {
                inner.without_conversions()
            }
            _ => self,
        }
    }

    /// The block of a function's definition.
    pub fn body(self) -> Option<Cursor<'u>> {
        self.children().pop().filter(|last| last.kind() == CXCursor_CompoundStmt)
    }

    fn collect<const NEXT: CXChildVisitResult>(self) -> Vec<Cursor<'u>> {
        extern "C" fn visit<const NEXT: CXChildVisitResult>(
            cursor: CXCursor,
            _: CXCursor,
            found: CXClientData,
        ) -> CXChildVisitResult {
            unsafe { (*found.cast::<Vec<Cursor>>()).push(Cursor::new(cursor)) };
            NEXT
        }
        let mut found: Vec<Cursor> = Vec::new();
        unsafe { clang_visitChildren(self.raw, visit::<NEXT>, (&raw mut found).cast()) };
        found
    }

    /// Folds as clang does, which the project's compiler may not.
    pub fn constant(self) -> Option<Constant> {
        unsafe {
            let result = Some(clang_Cursor_Evaluate(self.raw)).filter(|result| !result.is_null())?;
            let constant = match clang_EvalResult_getKind(result) {
                CXEval_Int if clang_EvalResult_isUnsignedInt(result) != 0 => {
                    Some(Constant::Integer(clang_EvalResult_getAsUnsigned(result)))
                }
                CXEval_Int => Some(Constant::Integer(clang_EvalResult_getAsLongLong(result) as u64)),
                CXEval_Float => Some(Constant::Float(clang_EvalResult_getAsDouble(result))),
                _ => None,
            };
            clang_EvalResult_dispose(result);
            constant
        }
    }

    pub fn integer(self) -> Option<u64> {
        if let Constant::Integer(value) = self.constant()? { Some(value) } else { None }
    }
}

impl<'u> Ty<'u> {
    fn new(raw: CXType) -> Self {
        Ty { raw: unsafe { clang_getCanonicalType(raw) }, unit: PhantomData }
    }

    pub fn kind(self) -> CXTypeKind {
        self.raw.kind
    }

    pub fn identity(self) -> usize {
        self.raw.data[0] as usize
    }

    getters! {
        spelling -> String = |raw| string(clang_getTypeSpelling(raw));
        size -> Option<u64> = |raw| clang_Type_getSizeOf(raw).try_into().ok();
        alignment -> Option<u32> = |raw| clang_Type_getAlignOf(raw).try_into().ok();
        length -> Option<u64> = |raw| clang_getArraySize(raw).try_into().ok();
        unqualified -> Ty<'u> = |raw| Ty::new(clang_getUnqualifiedType(raw));
        parameters -> Vec<Ty<'u>> = |raw| (0..clang_getNumArgTypes(raw)).map(|index| Ty::new(clang_getArgType(raw, index as u32))).collect();
        is_variadic -> bool = |raw| clang_isFunctionTypeVariadic(raw) != 0;
        pointee -> Ty<'u> = |raw| Ty::new(clang_getPointeeType(raw));
        element -> Ty<'u> = |raw| Ty::new(clang_getArrayElementType(raw));
        atomic_value -> Ty<'u> = |raw| Ty::new(clang_Type_getValueType(raw));
        result -> Ty<'u> = |raw| Ty::new(clang_getResultType(raw));
        declaration -> Cursor<'u> = |raw| Cursor::new(clang_getTypeDeclaration(raw));
        is_const -> bool = |raw| clang_isConstQualifiedType(raw) != 0;
        is_volatile -> bool = |raw| clang_isVolatileQualifiedType(raw) != 0;
        has_address_space -> bool = |raw| raw.kind != CXType_Invalid && clang_getAddressSpace(raw) != 0;
    }

    pub fn fields(self) -> Vec<Cursor<'u>> {
        extern "C" fn visit(cursor: CXCursor, found: CXClientData) -> CXVisitorResult {
            unsafe { (*found.cast::<Vec<Cursor>>()).push(Cursor::new(cursor)) };
            CXVisit_Continue
        }
        let mut found: Vec<Cursor> = Vec::new();
        unsafe { clang_Type_visitFields(self.raw, visit, (&raw mut found).cast()) };
        found
    }

    /// libclang also says so of a pointer that is a parameter declared as an array.
    pub fn is_array(self) -> bool {
        [CXType_ConstantArray, CXType_IncompleteArray, CXType_VariableArray].contains(&self.kind())
    }

    pub fn is_function(self) -> bool {
        [CXType_FunctionProto, CXType_FunctionNoProto].contains(&self.kind())
    }
}

fn offset(location: CXSourceLocation) -> u32 {
    let mut offset = 0;
    unsafe { clang_getFileLocation(location, null_mut(), null_mut(), null_mut(), &mut offset) };
    offset
}

fn string(raw: CXString) -> String {
    unsafe {
        let pointer = clang_getCString(raw);
        let text =
            if pointer.is_null() { String::new() } else { CStr::from_ptr(pointer).to_string_lossy().into_owned() };
        clang_disposeString(raw);
        text
    }
}
