"""Stripe's types of tax ID, and how each is written and checked."""

import re
from importlib import import_module

from stdnum.exceptions import ValidationError

# Each type, and after a colon the python-stdnum module that knows it.
_TABLE = """
    ad_nrt:ad.nrt ae_trn al_tin:al.nipt am_tin ao_tin ar_cuit:ar.cuit au_abn:au.abn au_arn
    aw_tin az_tin:az.voen ba_tin bb_tin bd_bin bf_ifu bg_uic:bg.vat bh_vat bj_ifu bo_tin
    br_cnpj:br.cnpj br_cpf:br.cpf bs_tin by_tin:by.unp ca_bn:ca.bn ca_gst_hst:ca.bn ca_pst_bc
    ca_pst_mb ca_pst_sk ca_qst cd_nif ch_uid:ch.uid ch_vat:ch.vat cl_tin:cl.rut cm_niu
    cn_tin:cn.uscc co_nit:co.nit cr_tin cv_nif de_stn:de.stnr do_rcn ec_ruc:ec.ruc eg_tin:eg.tn
    es_cif:es.cif et_tin eu_oss_vat:eu.oss eu_vat:eu.vat fo_vat:fo.vn gb_vat:gb.vat ge_vat
    gi_tin gn_nif:gn.nifp hk_br hr_oib:hr.oib hu_tin ic_nif:es.nif id_npwp:id.npwp il_vat
    in_gst:in_.gstin is_vat:is_.vsk it_cf:it.codicefiscale jp_cn:jp.cn jp_rn jp_trn
    ke_pin:ke.pin kg_tin kh_tin kr_brn:kr.brn kz_bin la_tin li_uid li_vat lk_vat ma_vat md_vat
    me_pib:me.pib mk_vat:mk.edb mr_nif mx_rfc:mx.rfc my_frp my_itn my_sst ng_tin no_vat:no.mva
    no_voec np_pan nz_gst:nz.ird om_vat pe_ruc:pe.ruc ph_tin pl_nip:pl.nip py_ruc:py.ruc
    ro_tin:ro.cf rs_pib:rs.pib ru_inn:ru.inn ru_kpp sa_vat sg_gst sg_uen:sg.uen si_tin:si.ddv
    sn_ninea:sn.ninea sr_fin sv_nit:sv.nit th_vat:th.tin tj_tin tr_tin tw_vat:tw.ubn tz_vat
    ua_vat ug_tin us_ein:us.ein uy_ruc:uy.rut uz_tin uz_vat ve_rif:ve.rif vn_tin:vn.mst za_vat
    zm_tin zw_tin
    au_acn:au.acn au_wpn bw_vat ci_vat cz_dic:cz.dic fr_siren:fr.siren fr_siret:fr.siret fr_spi
    gh_tin is_kt md_cf mu_vat mz_nuit nz_bn pt_nif:pt.nif sm_coe tt_bir tt_vat
"""
_MODULES = {name: module for name, _, module in (entry.partition(":") for entry in _TABLE.split())}
TYPES = list(_MODULES)


def normalize(type_: str, value: str) -> str:
    """The usual spelling of a tax ID. Raises ValueError if it cannot be one of this type."""
    if not value:
        raise ValueError("Give the identifier.")
    if not _MODULES[type_]:
        return re.sub(r"\s+", " ", value).upper()
    module = import_module(f"stdnum.{_MODULES[type_]}")
    try:
        compact: str = module.validate(value)
    except ValidationError as fault:
        raise ValueError(f"This is no valid {type_}. {fault}") from None
    # stdnum drops what Stripe shows: a VAT number's country, and an EIN's hyphen.
    if type_ == "gb_vat":
        return ("XI" if value.upper().startswith("XI") else "GB") + compact
    return module.format(compact) if type_ == "us_ein" else compact


def country_of(type_: str, value: str) -> str | None:
    code = (value if type_ == "eu_vat" else type_)[:2].upper()
    return {"EL": "GR", "XI": "GB", "IC": "ES", "EU": None}.get(code, code)


_EU = "at be bg cy cz de dk ee el es fi fr gr hr hu ie it lt lu lv mt nl pl pt ro se si sk xi"


def type_for_country(country: str) -> str | None:
    """The type of a country's VAT number, or else of its usual business number."""
    code = {"uk": "gb"}.get(country.lower(), country.lower())
    if code in _EU.split():
        return "eu_vat"
    own = [name for name in TYPES if name.startswith(f"{code}_")]
    return next((name for name in own if name.endswith(("_vat", "_gst"))), next(iter(own), None))
